"""Results folders store these hashes, so they are the same in every release."""

from crowdship.hashing import file_fingerprint, hash_file, hash_of, hash_sources

ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


def test_a_text_and_a_file_have_their_plain_sha_256(tmp_path):
    file = tmp_path / "abc.txt"
    file.write_bytes(b"abc")
    assert hash_of("abc") == hash_file(file) == file_fingerprint(file) == ABC
    assert file_fingerprint(tmp_path / "missing.txt") is None


def test_a_large_file_is_read_again_once_it_has_changed(tmp_path):
    file = tmp_path / "large.csv"
    for content in (b"a" * 1_000_000, b"a" * 1_000_001):
        file.write_bytes(content)
        assert hash_file(file) == hash_of(content)


def test_line_ends_count_in_an_input_but_not_in_code_or_in_what_we_wrote(tmp_path):
    file = tmp_path / "code.py"

    def hashes(content):
        file.write_bytes(content)
        return {"input": hash_file(file), "ours": file_fingerprint(file), "code": hash_sources([file], 1)}

    unix = hashes(b"a\nb\n")
    windows = hashes(b"a\r\nb\r\n")
    edited = hashes(b"a\nc\n")
    assert [kind for kind in unix if unix[kind] != windows[kind]] == ["input"]
    assert all(unix[kind] != edited[kind] for kind in unix)
    assert hash_sources([file], 2) != edited["code"]
