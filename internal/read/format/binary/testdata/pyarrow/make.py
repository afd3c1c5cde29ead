"""Writes the fixtures of this directory with pyarrow. The files here came from 25.0.0.

A file's name starts with the kind of its ids, which pyarrow_test.go rebuilds.
"""
import decimal

import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 300
KINDS = {
    "small": lambda x: x,
    "wide": lambda x: (x - 50) * 10**15,
    "unsigned": lambda x: 2**64 - 1 - x,
    "text": lambda x: f"né {x}",
}


def write(name, type, wrap=lambda id: id, nullable=True, **options):
    id = KINDS[name.split("-")[0]]
    schema = pa.schema([("weight", pa.bool_()), ("source", type, nullable), ("target", type, nullable)])
    table = pa.table([
        [None if i % 9 == 0 else True for i in range(ROWS)],
        [wrap(id(i // 7)) for i in range(ROWS)],
        [wrap(id(i * i % 101)) for i in range(ROWS)],
    ], schema=schema)
    pq.write_table(table, name + ".parquet", **options)


def encoded(encoding):
    return dict(use_dictionary=False, column_encoding={"source": encoding, "target": encoding})


PAGES = dict(data_page_size=1, write_batch_size=70)  # a page for each batch

write("small-default", pa.int64())
for codec in ["none", "gzip", "zstd", "lz4", "brotli"]:
    write("small-" + codec, pa.int32(), compression=codec)
write("small-format1", pa.uint32(), version="1.0")
write("small-groups", pa.int16(), row_group_size=110, write_page_index=True)
write("small-required-plain", pa.int64(), nullable=False, use_dictionary=False)
write("small-double", pa.float64(), float, **encoded("BYTE_STREAM_SPLIT"))
write("small-decimal", pa.decimal128(20, 2), decimal.Decimal)
write("small-delta", pa.int32(), **encoded("DELTA_BINARY_PACKED"))
write("wide-delta-v2", pa.int64(), data_page_version="2.0", compression="zstd", **encoded("DELTA_BINARY_PACKED"), **PAGES)
write("wide-split", pa.int64(), **encoded("BYTE_STREAM_SPLIT"))
write("unsigned-checksums-v2", pa.uint64(), data_page_version="2.0", write_page_checksum=True, **PAGES)
write("text-default", pa.string())
write("text-categories", pa.dictionary(pa.int8(), pa.string()), row_group_size=200)
write("text-plain-v2", pa.large_string(), use_dictionary=False, data_page_version="2.0", compression="lz4")
write("text-dictionary-outgrown", pa.string(), dictionary_pagesize_limit=150, write_page_checksum=True, **PAGES)
write("text-delta-length", pa.string(), **encoded("DELTA_LENGTH_BYTE_ARRAY"))
write("text-delta-v2", pa.string(), data_page_version="2.0", compression="gzip", **encoded("DELTA_BYTE_ARRAY"), **PAGES)
