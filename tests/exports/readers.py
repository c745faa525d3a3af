"""Each memory format, read back by a program that we did not write.

A reader takes the file, the bits in a word and the number of words, and returns the words.
"""

import re
import subprocess

from tests.support import program

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wundef", "-Werror"]
COMPILERS = {"gcc": ["-std=c99", "-xc"], "g++": ["-std=c++11", "-xc++"]}


def run(folder, name, *arguments):
    """Run a tool, which must have nothing to warn of."""
    command = [name if "/" in name else program(name), *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def split_words(data, word_bits, byte_order="little"):
    size = -(-word_bits // 8)
    return [int.from_bytes(data[at : at + size], byte_order) for at in range(0, len(data), size)]


def run_c(header, statements, compiler="gcc"):
    """Return what C statements print. They may call SHOW(number) and loop with EACH(index, count)."""
    (header.parent / "main.c").write_text(f"""
        #include "{header.name}"
        #include "{header.name}"
        #include <stdio.h>
        #define SHOW(number) printf("%llu\\n", (unsigned long long)(number))
        #define EACH(index, count) for (long index = 0; index < (count); index++)
        int main(void) {{ {" ".join(statements.split())} }}
    """)
    run(header.parent, compiler, *COMPILERS[compiler], *STRICT, "main.c", "-o", "main")
    return run(header.parent, "./main").split()


def c_numbers(header, statements, compiler="gcc"):
    return [int(word) for word in run_c(header, statements, compiler)]


def read_c(path, word_bits, count, compiler="gcc"):
    loop = "EACH(r, BEAMCTL_ROWS) EACH(w, BEAMCTL_ROW_WORDS) SHOW(beamctl_table[r][w]);"
    return c_numbers(path, loop, compiler)


def read_bin(path, word_bits, count):
    text = run(path.parent, "od", "-An", "-v", "-tx1", path.name)
    return split_words(bytes.fromhex(text), word_bits)


def srecord_bytes(path, *how):
    run(path.parent, "srec_cat", path.name, *how, "-o", "read.bin", "-binary")
    return (path.parent / "read.bin").read_bytes()


def read_ihex(path, word_bits, count):
    run(path.parent, "objcopy", "-I", "ihex", "-O", "binary", path.name, "objcopy.bin")
    data = srecord_bytes(path, "-intel")
    assert data == (path.parent / "objcopy.bin").read_bytes()
    return split_words(data, word_bits)


def read_mif(path, word_bits, count):
    assert re.search(rf"^WIDTH={word_bits};\nDEPTH={count};$", path.read_text(), re.MULTILINE)
    return split_words(srecord_bytes(path, "-mif"), word_bits)


def read_memh(path, word_bits, count, first=0):
    last = first + count - 1
    (path.parent / "read.v").write_text(f"""
        module read;
          reg [{word_bits - 1}:0] rom [{first}:{last}];
          integer i;
          initial begin
            $readmemh("{path.name}", rom);
            for (i = {first}; i <= {last}; i = i + 1) $display("%0d", rom[i]);
          end
        endmodule
    """)
    run(path.parent, "iverilog", "-Wall", "-o", "read.vvp", "read.v")
    # A warning about the file's length, or an unset word, is no number and fails here.
    return [int(word) for word in run(path.parent, "vvp", "read.vvp").split()]


def read_coe(path, word_bits, count):
    """No free tool reads .coe. Follow its grammar to the vector, and let Icarus read the words."""
    statements = []
    pending = ""
    for line in path.read_text().splitlines():
        before, semicolon, _comment = line.partition(";")
        pending += before.strip()
        if semicolon and pending:
            statements.append(pending.split("="))
            pending = ""
    radix, (keyword, vector) = statements
    assert (radix, keyword, pending) == (
        ["memory_initialization_radix", "16"],
        "memory_initialization_vector",
        "",
    )
    words = path.with_suffix(".words")
    words.write_text(vector.replace(",", "\n") + "\n")
    return read_memh(words, word_bits, count)


def run_vhdl(path, statements, standard="93", package="beamctl_pkg"):
    """Return what VHDL statements print. They may call show(text)."""
    (path.parent / "bench.vhd").write_text(f"""
        library ieee;
        use ieee.std_logic_1164.all;
        use std.textio.all;
        use work.{package}.all;
        entity bench is end;
        architecture test of bench is
          procedure show(item : string) is
            variable row : line;
          begin
            write(row, item);
            writeline(output, row);
          end;
        begin
          process begin {statements} wait; end process;
        end;
    """)
    flags = [f"--std={standard}", "--warn-error"]
    run(path.parent, "ghdl", "-a", *flags, path.name, "bench.vhd")
    return run(path.parent, "ghdl", "--elab-run", *flags, "bench").split()


def read_vhdl(path, word_bits, count, standard="93"):
    if word_bits <= 31:
        loop = "for i in BEAMCTL_TABLE'range loop show(integer'image(BEAMCTL_TABLE(i))); end loop;"
        return [int(word) for word in run_vhdl(path, loop, standard)]
    loop = "for i in BEAMCTL_TABLE'range loop show(to_hstring(BEAMCTL_TABLE(i))); end loop;"
    return [int(word, 16) for word in run_vhdl(path, loop, "08")]


READERS = {
    "bin": read_bin,
    "c": read_c,
    "coe": read_coe,
    "ihex": read_ihex,
    "memh": read_memh,
    "mif": read_mif,
    "vhdl": read_vhdl,
}
