"""LIBSVM files as users have them. The grammar itself is tested in test/models/reader.c."""

import bz2
import gzip
import lzma
import math
import subprocess

import pytest
from libsvm import generate, read_model, result_of


def zstd(data):
    return subprocess.run(["zstd", "-q"], input=data, capture_output=True, check=True).stdout


COMPRESSORS = {
    "gzip": lambda data: gzip.compress(data, 1),
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": zstd,
}


@pytest.fixture(scope="module")
def text(build, tmp_path_factory):
    """Several blocks long."""
    return generate(build, tmp_path_factory.mktemp("text") / "data", rows=6000).read_bytes()


@pytest.fixture(scope="module")
def train(hvopt, tmp_path_factory):
    """The model file that some bytes give, from a file or from a pipe."""
    folder = tmp_path_factory.mktemp("train")

    def run(data, *flags, piped=False):
        (folder / "data").write_bytes(data)
        (folder / "model").unlink(missing_ok=True)
        source = "-" if piped else folder / "data"
        hvopt("train", source, folder / "model", *flags, input=data if piped else b"", text=False)
        return (folder / "model").read_text()

    return run


@pytest.fixture(scope="module")
def clean_model(train, text):
    return train(text)


def refusal(hvopt, folder, data):
    (folder / "data").write_bytes(data)
    done = hvopt("train", "data", "model", "--json", status=2, cwd=folder)
    assert done.stdout == ""
    assert [path.name for path in folder.iterdir()] == ["data"]
    return done.stderr


@pytest.mark.parametrize("name", COMPRESSORS)
def test_compression_is_known_by_content(train, text, clean_model, name):
    compress = COMPRESSORS[name]
    assert train(compress(text)) == clean_model
    streams = compress(text[:100001]) + compress(b"") + bytes(8) + compress(text[100001:])
    assert train(streams, piped=True) == clean_model


def test_a_pipe_reads_as_the_file(train, text, clean_model):
    assert train(text, piped=True) == clean_model


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_wide_encodings(train, text, clean_model, encoding):
    wide = "# \N{LATIN CAPITAL LETTER C WITH DOT ABOVE}\N{SNOWMAN}\r\n" + text.decode()
    marked = "\N{BYTE ORDER MARK}" + wide.replace("\n", "\n\N{BYTE ORDER MARK}", 2)
    assert train(marked.encode(encoding)) == clean_model
    if "16" in encoding:
        assert train(gzip.compress(wide.encode(encoding), 1)) == clean_model


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_compressed_file_cut_short_gives_no_model(hvopt, tmp_path, text, name):
    packed = COMPRESSORS[name](text)
    for size in (8, len(packed) // 2, len(packed) - 1):
        message = refusal(hvopt, tmp_path, packed[:size])
        assert message.startswith("data:")
        assert f"the {name} data is cut short" in message


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_wrong_checksum_gives_no_model(hvopt, tmp_path, text, name):
    packed = bytearray(COMPRESSORS[name](text[: text.index(b"\n", 5000)]))
    packed[{"gzip": -6, "bzip2": -2, "xz": -26, "zstd": -2}[name]] ^= 1
    assert f"the {name} data is damaged" in refusal(hvopt, tmp_path, packed)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"1 1:1\n-1 2:0,5\n", "data:2: '2:0,5' has a comma in a number; write decimals with a"),
        (b"", "data:1: the file is empty"),
        (b"1 1:1\n+1 2:1\n", "data: there is only one class"),
        (b"PK\3\4\24\0\0\0", "data:1: this is binary data"),
        ("1 1:1\n-1 1:25".encode("utf-16")[:-1], "data:1: the UTF-16 text ends within a character"),
        ("\N{MINUS SIGN}1 1:1".encode("utf-16"), "data:1: '\\xff1' has a character that is not"),
        (
            b"".join(b"%d 1:1\n" % k for k in range(10001)),
            "data: there are more classes than the limit",
        ),
    ],
    ids=range(7),
)
def test_bad_input_gives_its_place_and_no_model(hvopt, tmp_path, data, message):
    assert refusal(hvopt, tmp_path, data).startswith(message)


@pytest.mark.parametrize(
    "weights",
    [
        b"3\n0\n0.5\n",
        b"# weight\r\n 3e0\t# first\r\n\r\n0#\r\n+.5",
        gzip.compress("3\n0\n0.5\n".encode("utf-16")),
    ],
    ids=range(3),
)
def test_row_weights_are_read_as_people_save_them(hvopt, tmp_path, weights):
    (tmp_path / "weights").write_bytes(weights)
    flags = ["--loss", "squared", "--intercept", "-W", "weights", "--gtol", 1e-12]
    hvopt("train", "-", "model", *flags, input="1\n100\n8\n", cwd=tmp_path)
    assert read_model(tmp_path / "model")[1].item() == pytest.approx((3 + 0.5 * 8) / 3.5)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("weight\n1\n2\n", "1: 'weight' is not a weight; put one number"),
        ("1\n\n-2\n", "3: '-2' is not a weight"),
        ("1\n0,5\n", "2: '0,5' is not a weight"),
        ("1\n1e999\n", "2: '1e999' is not a weight"),
        ("1 2\n", "1: the line has more than a weight"),
        ("1\n2\n3\n", "3: there are more weights than the 2 rows"),
        ("#N/A\n1\n2\n", "1: '#N/A' is not a weight"),
        ("1\n1.#INF\n", "2: '1.#INF' is not a weight"),
        ("1\n", "1: the weights end after 1 of 2 rows"),
        ("", "1: the weights end after 0 of 2 rows"),
    ],
)
def test_a_wrong_row_weight_is_named_as_one(hvopt, tmp_path, weights, message):
    (tmp_path / "weights").write_text(weights)
    done = hvopt("train", "-", "-W", "weights", input="1 1:1\n-1\n", status=2, cwd=tmp_path)
    assert done.stderr.startswith(f"weights:{message}")


@pytest.mark.parametrize(
    "labels", [("+1", "-1"), ("0", "1"), ("1", "2"), ("1.0", "-1.0"), ("0.1", "-2.5")]
)
def test_any_two_labels_give_one_optimum(hvopt, tmp_path, labels):
    # The loss of both rows is log(1 + exp(-w)), and with this l2 its minimum is at w = log 3.
    (tmp_path / "data").write_text("{} 1:1\n{} 1:-1\n".format(*labels))
    l2 = 1 / (4 * math.log(3))
    done = hvopt("train", "data", "model", "--l2", l2, "--gtol", 1e-10, "--json", cwd=tmp_path)
    assert result_of(done)["f"] == pytest.approx(math.log(4 / 3) + math.log(3) / 8, abs=1e-14)
    predicted = hvopt("predict", "data", "model", "-", cwd=tmp_path).stdout.split()
    assert predicted == [f"{float(label):g}" for label in labels]


def test_a_zero_based_model_does_not_shift_a_file_without_index_0(hvopt, tmp_path):
    (tmp_path / "data").write_text("1 0:1 4:2\n-1 1:1\n1 2:1\n-1 3:1\n")
    hvopt("train", "data", "model", cwd=tmp_path)
    done = hvopt("predict", "-", "model", "-", input="0 1:1\n0 2:1\n0 3:1\n0 4:1\n", cwd=tmp_path)
    assert done.stdout.split() == ["-1", "1", "-1", "1"]


def test_unseen_columns_are_ignored(hvopt, tmp_path):
    (tmp_path / "data").write_text("1 1:1\n-1 3:1\n-1\n")
    hvopt("train", "data", "model", "--intercept", cwd=tmp_path)
    rows = "1 1:1\n1 0:7 1:1 2:50 4:-90 400000000:3\n"
    done = hvopt("predict", "-", "model", "-", "--probabilities", input=rows, cwd=tmp_path)
    _, plain, extended = done.stdout.splitlines()
    assert plain == extended
    assert "index 0 was ignored" in done.stderr


def test_the_intercept_is_not_penalised(hvopt, tmp_path):
    (tmp_path / "data").write_text("1 1:1\n1 1:2\n1 2:1\n-1 1:3\n")
    hvopt("train", "data", "model", "--l2", 1e9, "--intercept", "--gtol", 1e-9, cwd=tmp_path)
    assert read_model(tmp_path / "model")[1][-1, 0] == pytest.approx(math.log(3), abs=1e-7)


def test_rows_without_features_train(hvopt):
    done = hvopt("train", "-", "--json", input="1\n-1\n")
    assert result_of(done)["f"] == pytest.approx(math.log(2))


def test_a_huge_value_ends_promptly_with_a_true_outcome(build, tmp_path):
    command = [build / "hvopt", "train", "-", tmp_path / "model", "--json"]
    done = subprocess.run(command, input=b"-1\n+1 1:1e100\n", capture_output=True, timeout=20)
    result = result_of(done)
    assert done.returncode == (result["outcome"] != "converged")
    w = read_model(tmp_path / "model")[1].item()
    gradient = w / 2 - 1e100 / 2 / (1 + math.exp(min(1e100 * w, 700)))
    assert result["gradient_norm"] == pytest.approx(abs(gradient), rel=1e-6, abs=1e-100)
    assert (result["outcome"] == "converged") == (abs(gradient) <= 1e-6)
