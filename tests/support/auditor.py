"""An auditor's own check of the chain, from the words of docs/database.md. It imports only the standard library."""

import hashlib
import struct
import zlib


def sha256(data):
    return hashlib.sha256(data).digest()


def row_bytes(row):
    def value(item):
        if item is None:
            return b"N"
        if isinstance(item, int):
            return b"i" + struct.pack("<i", item)
        if isinstance(item, float):
            return b"g" + struct.pack("<d", item)
        return b"u" + struct.pack("<i", len(item.encode())) + item.encode()

    return b"(" + struct.pack("<i", len(row)) + b"".join(map(value, row))


def cell(item):
    if item is None:
        return b"N" + bytes(8)
    if isinstance(item, int):
        return b"i" + struct.pack("<q", item)
    if isinstance(item, float):
        return b"g" + struct.pack("<d", item)
    return b"u" + struct.pack("<q", len(item))


def column_hash(values):
    text = "".join(item for item in values if isinstance(item, str))
    return sha256(sha256(b"".join(map(cell, values))) + sha256(text.encode()))


def row_check(row):
    def term(item):
        letter, word = struct.unpack("<BQ", cell(item))
        return letter + word + (zlib.crc32(item.encode()) if isinstance(item, str) else 0)

    return sum(term(item) * 257**place for place, item in enumerate(row)) % 65521


def seal_of(rows, version):
    """`sha256`, `row_checks` and `column_hashes`."""
    if version == 2:
        hashes = b"".join(map(column_hash, zip(*rows, strict=True)))
        return sha256(hashes).hex(), struct.pack(f"<{len(rows)}H", *map(row_check, rows)), hashes
    lines = list(map(row_bytes, rows))
    checks = struct.pack(f"<{len(rows)}H", *(zlib.crc32(line) & 0xFFFF for line in lines))
    return sha256(b"".join(lines)).hex(), checks, None


def checked_head(database):
    """Of a `sqlite3` connection: the chain's head, and the versions of seal that were met."""
    head, versions = "0" * 64, set()
    for *fields, own_hash in database.execute("SELECT * FROM audit_log ORDER BY entry_id").fetchall():
        entry_id, listed = fields[0], b""
        for seal in database.execute("SELECT * FROM seals WHERE entry_id = ? ORDER BY table_name", [entry_id]):
            _, table, names, count, sealed, checks, version, hashes = seal
            quoted = ", ".join(f'"{name}"' for name in names.split(","))
            query = f"SELECT {quoted} FROM {table} WHERE entry_id = ? ORDER BY line"
            rows = database.execute(query, [entry_id]).fetchall()
            assert (len(rows), *seal_of(rows, version)) == (count, sealed, checks, hashes), (entry_id, table)
            values = [sha256(item).hex() if isinstance(item, bytes) else item for item in seal]
            listed += row_bytes(values[:6] if values[6:] == [None, None] else values)
            versions.add(version)
        assert fields[-2:] == [sha256(listed).hex(), head], entry_id
        head = sha256(row_bytes(fields)).hex()
        assert head == own_hash, entry_id
    return head, versions
