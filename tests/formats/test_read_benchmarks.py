"""The literature's formats, compressed files, and the limits on input."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import fastsgs
from fastsgs._formats import source
from tests.support.files import ROOT, read, sample, saved
from tests.support.shops import example_1

JOBS = [[(0, 2), (1, 1)], [(1, 5), (0, 3)]]
STANDARD = "2 2\n0 2 1 1\n1 5 0 3\n"
TAILLARD = "2 2 11 12 9 8\nTimes\n2 1\n5 3\nMachines\n1 2\n2 1\n"
HEADING = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
SSD = "2 2\n0 2 1 1\n1 5 0 2\nSSD\nM0\n0 10\n3 0\nM1\n0 0\n0 0\n"
BRUCKER = "2 2 2\n2 2 1 1 1 2 1\n2 5 2 2 3 1 2\n10 20\n0 4\n6 0\n1 2 0\n1 4 0\n"
FLEXIBLE = "2 2 1 4 2 6 1 2 3\n1 2 1 5 2 7\n"
CHOICES = [[{0: 4, 1: 6}, {1: 3}], [{0: 5, 1: 7}]]
CICIRELLO = (
    "Problem Size: 2\nBegin Generator Parameters\nTau: 0.3\nEnd Generator Parameters\n"
    "Begin Problem Specification\nProcess Times:\n81\n71\nWeights:\n0\n3\nDuedates:\n100\n0\n"
    "Setup Times:\n-1\t0\t4\n-1\t1\t5\n0\t1\t7\n1\t0\t9\nEnd Problem Specification\n"
)
PARALLEL = "2  2  1\n2\n\t0\t4\t1\t6\n\t1\t7\t0\t5\nSSD\nM0\n0 1\n2 0\nM1\n0 3\n8 0\n"
RECORDS = [
    {"job": j, "operation": o, "machine": k, "duration": p}
    for j, job in enumerate(JOBS)
    for o, (k, p) in enumerate(job)
]


def jsplib(records=RECORDS, **changes):
    return json.dumps({"jobs": 2, "machines": 2, "data": records} | changes)


@pytest.mark.parametrize(
    "text",
    [
        STANDARD,
        "# a comment\nMy 2x2 shop, made 2027\n\n 2\t2 \r\n0 2 1 1 # first\r\n1 5 0 3",
        "2 2\n1 2 2 1\n2 5 1 3\n",
        "2 2\n0 2 1 1 -1 -1\n1 5 0 3 -1 -1\n",
        f"+++\n instance one\n+++\nA title\n{STANDARD}+++ EOF +++\n",
        TAILLARD,
        HEADING + TAILLARD,
        "2 2\n2 1\n5 3\n1 2\n2 1\n",
        jsplib(),
        jsplib(RECORDS[::-1]),
    ],
)
def test_formats_are_told_by_content(tmp_path, text):
    """The extension says CSV, and each of these is the same shop."""
    assert read(tmp_path, text) == fastsgs.Instance(JOBS)


def test_ragged_jobs_and_unused_machines(tmp_path):
    """Machines count from 0 unless one of them is the header's count."""
    shop = read(tmp_path, "2 4\n1 2 2 0 1 4\n3 5\n")
    assert shop == fastsgs.Instance([[(1, 2), (2, 0), (1, 4)], [(3, 5)]], n_machines=4)


def test_setups_in_benchmark_files(tmp_path):
    """Rows are the family before, and Brucker and Thiele's first row holds the initial setups."""
    assert read(tmp_path, SSD) == example_1().replace(initial_setups=None)
    assert read(tmp_path, BRUCKER) == fastsgs.Instance(JOBS, [0, 1], [[0, 4], [6, 0]], [10, 20])


def test_a_benchmark_file_takes_options(tmp_path):
    """Setups go by job numbers, and the other options label the shop."""
    options = {"anticipatory": False, "time_unit": "hours"}
    shop = read(tmp_path, STANDARD, "from,to,setup\n0,1,0:30\n1,0,6\n", name="mine", **options)
    assert shop == fastsgs.Instance(JOBS, setups=[[0, 0.5], [6, 0]], **options)
    assert shop.name == "mine"
    with pytest.raises(ValueError, match="setups of its own"):
        read(tmp_path, SSD, default_setup=3)


def test_name_picks_from_a_collection(tmp_path):
    """Without a name, or with a wrong one, the error lists the choices."""
    text = f"instance one\n1 1\n0 7\n+++\ninstance Two\n{STANDARD}"
    assert read(tmp_path, text, name="two").jobs == JOBS
    assert read(tmp_path, text, name="one").jobs == [[(0, 7)]]
    for name in (None, "three"):
        with pytest.raises(ValueError, match=r'name=: "one", "Two"'):
            read(tmp_path, text, name=name)
    several = HEADING + TAILLARD.replace("5 3", "9 9") + HEADING + TAILLARD
    assert read(tmp_path, several, name=2).jobs == JOBS
    with pytest.raises(ValueError, match=r"2 instances.*name="):
        read(tmp_path, several)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("3 2\n0 2 1 1\n1 5 0 3\n", "line 3: the file ends after 2 of the 3"),
        ("1 2\n0 2 1 1\n\n1 5 0 3\n", "line 4: more numbers follow"),
        ("2 2\n0 2 1 1\n1 5 0\n", "line 3: job 1 has 3 numbers"),
        ("2 2\n0 2 1 x\n1 5 0 3\n", 'line 2: "x" is not a number'),
        ("2 2\n0 2 1 -5\n1 5 0 3\n", "line 2: a duration is -5; it must be 0 or more"),
        ("2 2\n0 2 1 1\n2 5 0 3\n", "line 3: a machine is 2; .* from 0 to 1"),
        ("3 2\n0 2 1 1\n1 5 0 3\n1 4", "line 4: .*cut short"),
        ("3 2\n0 2 -1 -1\n1 5 -1 -1\n1 4\n", "line 4: .*cut short"),
        ("1000000000 2\n0 2 1 1\n", "line 1: the header claims 1,000,000,000 jobs"),
        ("1 1000000000\n0 2 1 1\n", "line 1: the header claims 1,000,000,000 machines"),
        ("1 1 9000000\n1 2 1 1\n0\n", "line 3: .*needs 9000000 numbers"),
        (SSD[:-4], "line 9: the file ends after 1 of the 2 lines for the setups of M1"),
        (SSD.replace("M1", "M2"), 'line 8: expected the line "M1"'),
        (SSD[:21], "cut short"),
        (TAILLARD.replace("5 3", "5"), "line 4: .*needs 2 numbers, not 1"),
        (BRUCKER.replace("1 2 0", "0 0"), "line 7: the successor lists"),
        (BRUCKER.replace("3 1 2", "3 1 3"), "line 3: a family is 3"),
        (BRUCKER[:-6], "cut short"),
        ("2 9\n1 2 1 4 2 6\n1 2 1 5 2 7\n", 'line 1: this fits two formats; give format="flex'),
        (f"3 2 1.5\n{FLEXIBLE}", "line 3: the file ends after 2 of the 3 jobs"),
        (f"2 2\n{FLEXIBLE[:-3]}", "line 3: job 1 has too few or too many numbers"),
        (f"2 2 2\n{FLEXIBLE}".replace("5 2", "5 1"), "line 3: an operation has machine 1 twice"),
        (f"2 2 2\n{FLEXIBLE}".replace("5 2", "5 3"), "line 3: a machine is 3"),
        (f"2 2 2\n{FLEXIBLE}0 1 2\n", "line 4: 3 more numbers follow the jobs, .* are 18"),
        (PARALLEL[:-4], "cut short"),
        (PARALLEL.replace("\t1\t7", "\t0\t7"), "line 4: .*each machine once"),
        (PARALLEL[: PARALLEL.index("SSD")], 'expected the line "SSD"'),
        (CICIRELLO[:-26], "line 19: .*cut short"),
        (CICIRELLO.replace("1\t0\t9", "0\t1\t9"), "the setup from 0 to 1 stands 2 times"),
        (CICIRELLO.replace("0\n3\n", "3\n"), '"Duedates:" is not a number; .* the weights'),
        ("3 2 2\n0 2\n1 3\n2 0 4 1 5\n1 1 3\n2 0 2 1 2\n", "line 3: an operation is 3"),
        ("2 3 4\n5 6\n7 8\n", "line 1: the format is unknown"),
        ("2 4\n54 83 15 71\n79 33 11 99\n", "line 1: the format is unknown"),
        ("20 5 873654221 1278 1232\n54 83 15\n", "line 1: the format is unknown"),
        (jsplib()[:-9], "line 1: this is not valid JSON.*cut short"),
        (jsplib(jobs=10**9), "claims 1,000,000,000 jobs"),
        (jsplib(jobs=3), "job 2 has no operations"),
        (jsplib(RECORDS[1:]), "job 0 lacks its first"),
        (bytes(9999), "neither text nor"),
        (jsplib(RECORDS * 2), "stands twice"),
        (jsplib([RECORDS[0] | {"duration": True}]), r"data\[0\].duration is true"),
        ('{"jobs": 1, "jobs": 2}', 'key "jobs" twice'),
        pytest.param("[" * 10**6, "nested too deeply", id="deep list"),
        pytest.param('{"a":' * 10**5, "nested too deeply", id="deep object"),
        (b"\xd0\xcf\x11\xe0 and so on", "old .xls"),
        (bytes(range(256)), "neither text nor"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    """Each error names the file, and the line where there is one."""
    with pytest.raises(ValueError, match=rf"shop\.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        f"2 2 1.5\n{FLEXIBLE}",
        f"2 2 2\n{FLEXIBLE}",
        f"A title\n2 2\n{FLEXIBLE}",
        "2 2\n2 2 1 6 0 4 1 1 3\n1 2 0 5 1 7\n",
        "2 2 1.5\n2\n2 1 4 2 6\n1 2 3\n1\n2 1 5 2 7\n",
        jsplib(
            [
                {"job": j, "operation": o, "machine": k, "duration": p}
                for j, job in enumerate(CHOICES)
                for o, options in enumerate(job)
                for k, p in options.items()
            ]
        ),
    ],
)
def test_flexible_job_shops(tmp_path, text):
    """With or without the header's third number, from 0 or 1, and with a job on several lines."""
    assert read(tmp_path, text) == fastsgs.Instance(CHOICES)


def test_flexible_job_shops_with_setups(tmp_path):
    """Each operation is a family, and the mark for pairs that cannot meet is no setup."""
    matrices = "0 1000000 2\n1000000 1000000 1000000\n3 1000000 0\n0 4 5\n6 0 7\n8 9 0\n"
    shop = read(tmp_path, f"2 2 1.67\n{FLEXIBLE}\n{matrices}")
    setups = [[[0, 0, 2], [0, 0, 0], [3, 0, 0]], [[0, 4, 5], [6, 0, 7], [8, 9, 0]]]
    assert shop == fastsgs.Instance(CHOICES, [[0, 1], [2]], setups)
    shop.save(tmp_path / "shop.fjs")
    assert (tmp_path / "shop.fjs").read_text() == (tmp_path / "shop.csv").read_text()


def test_parallel_machines(tmp_path):
    jobs, setups = [[{0: 4, 1: 6}], [{0: 5, 1: 7}]], [[[0, 1], [2, 0]], [[0, 3], [8, 0]]]
    assert read(tmp_path, PARALLEL) == fastsgs.Instance(jobs, setups=setups)


def test_cicirellos_format(tmp_path):
    assert read(tmp_path, CICIRELLO) == fastsgs.Instance(
        [[(0, 81)], [(0, 71)]],
        setups=[[0, 7], [9, 0]],
        initial_setups=[4, 5],
        due_dates=[100, 0],
        weights=[0, 3],
    )


def test_format_overrides_detection(tmp_path):
    """It settles a file that fits two formats, and a wrong one is an error."""
    assert read(tmp_path, "2 9\n1 2 1 4 2 6\n1 2 1 5 2 7\n", format="standard").n_operations == 6
    with pytest.raises(ValueError, match='expected the line "SSD"'):
        read(tmp_path, STANDARD, format="ssd")
    with pytest.raises(ValueError, match="format= is 'xml'; choose from"):
        read(tmp_path, STANDARD, format="xml")


def test_a_flexible_file_whose_durations_could_be_machines(tmp_path):
    """Its counts fit in line after line, which is no chance."""
    jobs = [[{job: 7, 20 + step: 9, 39: 11} for step in range(3)] for job in range(4)]
    steps = [[" ".join(f"{m} {d}" for m, d in each.items()) for each in job] for job in jobs]
    text = "4 40\n" + "".join(f"3 3 {' 3 '.join(job)}\n" for job in steps)
    assert read(tmp_path, text).jobs == jobs
    assert read(tmp_path, text, format="standard").n_operations == 44


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("shop.txt", data)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_archives(tmp_path, monkeypatch, pack):
    """They are unpacked, unless they are cut short or unpack past the limit."""
    packed = pack(STANDARD.encode())
    assert read(tmp_path, packed).jobs == JOBS
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(tmp_path, packed[:-12])
    monkeypatch.setattr(source, "MAX_UNPACKED", 2**20)
    with pytest.raises(ValueError, match="unpacks past the limit of 1 MiB"):
        read(tmp_path, pack(b"\n" * 2**21))


def test_open_files_and_wrong_arguments(tmp_path):
    """An open file reads like its path."""
    assert fastsgs.read(io.StringIO(STANDARD)).jobs == JOBS
    assert fastsgs.read(io.BytesIO(STANDARD.encode("utf-16"))).jobs == JOBS
    assert fastsgs.read(saved(tmp_path, gzip.compress(b"1 1\n0 1\n"), "a.txt.gz")).name == "a"
    with pytest.raises(FileNotFoundError):
        fastsgs.read(tmp_path / "absent.txt")
    with pytest.raises(TypeError, match="path or a data frame"):
        fastsgs.read(7)


def test_files_do_not_wait_for_numba(tmp_path):
    """Converting a file is quick only while nothing here imports the engine."""
    script = (
        "import sys, fastsgs\n"
        "shop = fastsgs.read('examples/orders.csv', setups='examples/changeovers.csv')\n"
        "shop.save(sys.argv[1])\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.json"], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("ft06", "ft06"),
        ("ft06.json", "ft06"),
        ("orb07", "orb07"),
        ("tai01.txt", "ta01"),
        ("t2-ps05.dat", "t2-ps05"),
        ("t2-ps07.dat", "t2-ps07"),
    ],
)
def test_public_files_equal_the_bundled_instances(file, name):
    """The bundled ones come from other sources."""
    assert fastsgs.read(sample(file)) == fastsgs.load(name)


@pytest.mark.parametrize("file", ["bel00.txt", "dct-short-100-10000-1.txt"])
def test_public_files_with_ragged_jobs(file):
    """They agree with the plainest reading of their lines."""
    header, *rows = [list(map(int, row.split())) for row in sample(file).read_text().splitlines()]
    jobs = [[(k, p) for k, p in zip(row[::2], row[1::2], strict=True) if k >= 0] for row in rows]
    shop = fastsgs.read(sample(file))
    assert [shop.n_jobs, shop.n_machines] == header
    assert shop.jobs == jobs


def test_all_of_the_or_library():
    """Each of its 82 instances is a full shop, and equals the bundled one of its name."""
    path = sample("jobshop1.txt")
    rows = [line.split() for line in path.read_text().splitlines()]
    names = [row[1] for row in rows if row[:1] == ["instance"]]
    assert len(names) == 82
    for name in names:
        shop = fastsgs.read(path, name=name)
        assert (np.bincount(shop.machine) == shop.n_jobs).all()
        assert shop == fastsgs.load(name), name


@pytest.mark.parametrize("folder", ["flexible", "flexible-setups"])
def test_public_flexible_shops(folder):
    """They agree with the plainest reading of their lines."""
    for path in sample(f"../benchmarks/{folder}").iterdir():
        shop, lines = fastsgs.read(path), path.read_text().splitlines()
        operations = []
        for line in lines[1 : 1 + shop.n_jobs]:
            numbers = map(int, line.split())
            for _ in range(next(numbers)):
                operations.append({next(numbers) - 1: next(numbers) for _ in range(next(numbers))})
        assert list(shop.alternatives) == operations, path.name
        assert (shop.setups is not None) == (folder == "flexible-setups")
