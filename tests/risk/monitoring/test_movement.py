import pytest

from loanwatch.risk.monitoring.movement import BankPosition, SegmentPosition, causes_of_change


def segment(volume, own_risk, scale, defaulted_loss=0.0):
    performing_loss = volume * own_risk * scale
    return SegmentPosition(
        balance=volume + 2 * defaulted_loss,
        defaulted_balance=2 * defaulted_loss,
        performing_loss=performing_loss,
        defaulted_loss=defaulted_loss,
        expected_loss=performing_loss + defaulted_loss,
        scale=scale,
    )


def test_each_cause_matches_a_case_worked_by_hand():
    # Expected loss goes from 100 · 0.1 · 1 = 10 to 200 · 0.2 · 2 + 5 = 85, and the ratio from 0.1 to 1.7.
    before = BankPosition(100, {"consumer": segment(100, 0.1, 1)})
    after = BankPosition(50, {"consumer": segment(200, 0.2, 2, defaulted_loss=5)})
    causes = causes_of_change(before, after)
    losses = {"volume": 100 * 0.25, "own_risk": 150 * 0.1 * 1.5, "calibration": 150 * 0.15 * 1, "defaults": 5}
    assert {cause.name: cause.loss for cause in causes[:-1]} == pytest.approx(losses)
    mean_inverse_equity = 0.015
    ratios = [loss * mean_inverse_equity for loss in losses.values()] + [47.5 * 0.01]
    assert [cause.ratio for cause in causes] == pytest.approx(ratios)
    assert sum(cause.ratio for cause in causes) == pytest.approx(1.7 - 0.1)


def test_a_new_segment_is_volume_and_a_bank_with_no_equity_has_no_ratio():
    causes = causes_of_change(BankPosition(100, {}), BankPosition(0, {"mortgage": segment(100, 0.1, 2)}))
    assert [cause.loss for cause in causes] == pytest.approx([20, 0, 0, 0])  # by hand: 100 · 0.1 · 2
    assert {cause.ratio for cause in causes} == {None}
