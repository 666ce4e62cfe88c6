import asyncio

from alertbot.venues.turns import COMPANY_LASTS, FRAMES_ALONE, FRAMES_IN_COMPANY, PASSES_OF_AN_ALERT, Turns


async def give_way(turns):
    """The length of the next turn, and how many passes of the loop others got."""
    waiting, passes = asyncio.create_task(turns.give_way()), -1
    while not waiting.done():
        await asyncio.sleep(0)
        passes += 1
    return waiting.result(), passes


def test_a_burst_makes_room_while_another_socket_has_frames():
    now = 0.0
    turns = Turns(lambda: now)

    def after_a_frame_of(reader):
        turns.note_frame(reader)
        return asyncio.run(give_way(turns))

    turns.note_frame("busy")
    now += COMPANY_LASTS
    assert after_a_frame_of("busy") == (FRAMES_ALONE, 1)
    turns.note_frame("quiet")
    assert after_a_frame_of("busy") == (FRAMES_IN_COMPANY, PASSES_OF_AN_ALERT)
    now += COMPANY_LASTS
    assert after_a_frame_of("busy") == (FRAMES_ALONE, 1)
