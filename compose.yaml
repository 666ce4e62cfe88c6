# docs/install.md says how to use this.
name: alertbot

services:
  alertbot:
    build: .
    # The owner of the folder config. `id -u` and `id -g` show your numbers.
    user: "1000:1000"
    volumes:
      # The folder and not the file: many editors save a new file, which a mount of the old one would never show.
      - type: bind
        source: ./config
        target: /config
        bind:
          # Docker would make it for root, and alertbot could not write there.
          create_host_path: false
      - state:/state
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped
    stop_grace_period: 15s
    logging:
      driver: json-file
      options: {max-size: 10m, max-file: "3"}

volumes:
  state:
