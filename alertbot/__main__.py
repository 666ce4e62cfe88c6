from alertbot.cli import main

main(prog_name="alertbot")
