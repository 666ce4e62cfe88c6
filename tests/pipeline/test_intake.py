"""A change that the tracker has taken in never comes again, so none may be taken in and then dropped."""

import pytest

from tests.pipeline.rig import traded


def test_an_account_that_is_slow_to_stop_for_a_rename_leaves_its_findings_to_its_successor(account):
    main = account("{when: fill}")
    fill = traded("1", "buy", 1, 100, 20)
    main.intake.name = "its old name"
    with pytest.raises(RuntimeError, match="no longer in the rules file"):
        main.finds(30, *fill)
    main.intake.name = "main"
    assert [alert.order.id for alert in main.finds(40, *fill)] == ["1"]


def test_a_fault_in_telling_one_fill_is_told_and_costs_no_other(account, monkeypatch):
    main, warnings = account("{when: fill}"), []
    monkeypatch.setattr(main.intake, "_warn", lambda name, text: warnings.append(text))
    monkeypatch.setattr(main.positions, "outcome", lambda order, read: 1 / 0 if order.id == "1" else None)
    alerts = main.finds(30, *traded("1", "buy", 1, 100, 20), *traded("2", "buy", 1, 100, 21))
    assert [alert.order.id for alert in alerts] == ["2"]
    assert [text.partition(", because")[0] for text in warnings] == [
        "Order 1 on BTCUSDT is filled. An alert of it may be missing"
    ]
