"""The scripts behind the manual's outside benchmarks read the repositories as their owners lay them out."""

import pytest

from benchmarks.outside import rnd8, vrpod


def test_rnd8_takes_the_km_from_the_authors_result_files(tmp_path):
    days = tmp_path / "some" / "days"
    days.mkdir(parents=True)
    usual, other = days / "Rnd8_10h_100_009.txt", days / "Rnd8_10h_100_029.txt"
    usual.touch()
    other.touch()
    line = b"/a/b/Rnd8_10h_100_%b_15.out:RECALCULATED total distance is     %b\n"
    lines = [line % (b"008", b"1.5"), line % (b"009", b"1234.5"), line % (b"029", b"500.25z\0\0\4\099")]
    (days.parent / "grep_100_15_RECALC.dat").write_bytes(b"".join(lines))
    assert rnd8.published_km(tmp_path) == {usual: 123.45}
    assert rnd8.published_km(tmp_path, every_day=True) == {usual: 123.45, other: 50.025}


def test_vrpod_takes_every_13th_of_the_best_known_costs(tmp_path):
    (tmp_path / "MinKnownVal.tsv").write_text("".join(f"od{k:02}.txt\t{k}.126\n" for k in range(1, 21)))
    instances = tmp_path / "instances" / "all"
    assert vrpod.best_known(tmp_path) == {instances / "od04.txt": 4.13, instances / "od17.txt": 17.13}
    assert len(vrpod.best_known(tmp_path, every_instance=True)) == 20


@pytest.mark.parametrize(("read", "column"), [(rnd8.published_km, "km"), (vrpod.best_known, "cost")])
def test_a_list_of_ones_own_chooses_the_instances(tmp_path, read, column):
    assert read(tmp_path) == {}
    (tmp_path / "published.csv").write_text(f"instance,{column}\nmine.txt,7.5\n", encoding="utf-8-sig")
    assert read(tmp_path) == {tmp_path / "mine.txt": 7.5}
