"""Writes the fixtures of this directory with the xz and lz4 commands.

The files here came from XZ Utils 5.4.1 and lz4 1.9.4. tools_test.go rebuilds the
same content, and compares it with what it decodes.
"""
import subprocess
import tempfile


def draws(n):
    x = 1
    for _ in range(n):
        x = (x * 1103515245 + 12345) % 2**31
        yield x >> 16


edges = "".join(f"{i // 7} {x % 500}\n" for i, x in enumerate(draws(600))).encode()
noise = bytes(x % 256 for x in draws(3000))
long = b"".join(edges[x % 4000:] for x in draws(1500))  # 3 MB: several LZMA2 chunks
medium = long[:200_000]  # several lz4 blocks of 64 KiB


def pack(command, data):
    # Both tools record sizes only for a regular file.
    with tempfile.NamedTemporaryFile() as f:
        f.write(data)
        f.flush()
        return subprocess.run([*command.split(), "-c", f.name], check=True, stdout=subprocess.PIPE).stdout


def xz(options, data=edges):
    return pack("xz -T1 " + options, data)


def lz4(options, data=edges):
    return pack("lz4 -q " + options, data)


files = {
    "default.xz": xz(""),
    "preset-0.xz": xz("-0"),
    "preset-9e.xz": xz("-9e"),
    "check-none.xz": xz("--check=none"),
    "check-crc32.xz": xz("--check=crc32"),
    "check-sha256.xz": xz("--check=sha256"),
    "blocks.xz": xz("--block-size=1000"),
    "threads.xz": xz("-T2 --block-size=1500"),  # blocks that declare their sizes
    "streams.xz": xz("", edges[:999]) + bytes(8) + xz("", b"") + xz("-1 --check=crc32", edges[999:]),
    "properties.xz": xz("--lzma2=lc=1,lp=3,pb=4"),
    "long.xz": xz("", long),
    "long-small-dictionary.xz": xz("--lzma2=dict=16KiB", long),
    "noise.xz": xz("", noise),  # a chunk that is stored as it is
    "empty.xz": xz("", b""),
    "filter-x86.xz": xz("--x86 --lzma2", edges[:100]),
    "filter-delta.xz": xz("--delta --lzma2", edges[:100]),
    "default.lz4": lz4(""),
    "unchecked.lz4": lz4("--no-frame-crc"),
    "frames.lz4": lz4("", edges[:999]) + lz4("-l", edges[999:]),
    "medium-linked.lz4": lz4("-9 -B4 -BD", medium),
    "medium-checked.lz4": lz4("-B4 -BX --content-size", medium),
    "noise.lz4": lz4("", noise),
    "empty.lz4": lz4("", b""),
}
for name, content in files.items():
    with open(name, "wb") as f:
        f.write(content)
