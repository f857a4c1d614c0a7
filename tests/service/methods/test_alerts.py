from service.methods.alerts import SeriesAlert, with_states


def test_an_alert_is_new_once_goes_on_while_it_is_held_and_ends_once():
    previous, seen = {}, []
    for time, state in enumerate(["held", "raised", "held", "raised", None, None, "raised"]):
        alert = [SeriesAlert(series="a", raised=time, text="")]
        alerts = with_states(alert * (state == "raised"), previous, alert * (state == "held"))
        previous = {"alerts": [each.model_dump() for each in alerts]}
        seen.append([(each.state, each.raised) for each in alerts])

    going = [("continuing", 1)]
    assert seen == [[], [("new", 1)], going, going, [("ended", 1)], [], [("new", 6)]]
