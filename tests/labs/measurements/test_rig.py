import numpy as np
import pytest

import labkit as lk
from labkit.labs.measurements import example_file, simulate
from labkit.teaching.seeding import generator

pytestmark = pytest.mark.filterwarnings("ignore:.*Skipped 3 lines")


def test_the_shipped_log_is_the_example_rig_s():
    assert example_file().read_text(encoding="utf-8") == simulate("example").log


@pytest.mark.parametrize("student", ["demo", "Zoë", *range(8)])
def test_the_lab_s_method_finds_each_student_s_faults_and_true_h(student):
    rig = simulate(student)
    table = lk.paste_table(rig.log)
    t = lk.column(table, "time", "time")
    channels = {name: lk.column(table, name, "temperature") for name in ("plate", "room", "spare")}
    screening = lk.screen(t, channels)
    assert [flag.kind for flag in screening.flags] == ["gap", "spike", "dead"]
    plate = np.where(screening.rows("plate", "spike"), np.nan, channels["plate"])
    mean = lk.steady_state(t, {"plate": plate, "room": channels["room"]}).mean
    rise = lk.fit_line(rig.bath_reading, rig.bath_reference).predict(mean["plate"]) - mean["room"]
    # Three times the 1.7 % that the meters and the ruler allow.
    assert rig.voltage * rig.current / rig.side**2 / rise == pytest.approx(rig.true_h, rel=0.05)


def test_a_rig_is_the_same_on_every_machine():
    assert generator("ab1234", "pin fin").randint(10**9) == 710969370
    assert generator("ab1235", "pin fin").randint(10**9) != 710969370


def test_an_empty_id_is_refused():
    with pytest.raises(lk.DataError, match="STUDENT_ID"):
        simulate("  ")
