"""dna encode and dna decode."""

import math
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict

from potsherd.media.io.streams import output_label
from potsherd.wording import counted, in_bytes

from . import options as shared
from .terminal import finish, showing_progress


def register(commands: shared.Commands) -> None:
    commands = shared.add_group(commands, "dna", "store a file in a pool of DNA strands, and read it back")

    parser = shared.add_command(commands, "encode", encode, "turn a file into DNA sequences to order")
    parser.add_argument("file", type=shared.path, metavar="FILE", help="any file, or - for standard input")
    parser.add_argument(
        "--channel",
        metavar="NAME",
        help="the damage to expect, which sets the rate and the oligo length: decay (broken strands), "
        "photolithography (error-prone synthesis), illumina or nanopore",
    )
    parser.add_argument(
        "--rate", type=shared.decimal, metavar="BITS", help="bits of the file per base, under 2; lower is safer"
    )
    shared.add_limits(parser, unit="bases")
    parser.add_argument(
        "--oligo-length",
        type=shared.integer,
        metavar="N",
        help="bases in each oligo, primer sites included (default: 300, or what suits the channel)",
    )
    parser.add_argument(
        "--read-length",
        type=shared.integer,
        metavar="N",
        help="how many bases the sequencer reads from each end; all data is put within that reach",
    )
    parser.add_argument("--prefix", default="", metavar="BASES", help="the primer site at the start of each oligo")
    parser.add_argument(
        "--suffix", default="", metavar="BASES", help="the primer site at the end, as it is written in the oligo"
    )
    shared.add_output(
        parser, "the FASTA file to write, or an order sheet if it ends in .csv, .tsv, .xlsx or .zip", required=True
    )

    parser = shared.add_command(commands, "decode", decode, "get the file back from sequencing reads")
    shared.add_inputs(
        parser, "reads", "READS", "FASTQ, FASTA, SAM, BAM, CRAM or spreadsheet files, or folders or archives of them"
    )
    parser.add_argument(
        "--code", metavar="NAME", help="the name that 'dna encode' gave (default: find it in the reads)"
    )
    shared.add_output(parser, "the file to write", required=True)


def encode(options: Namespace) -> None:
    from potsherd import dna

    shared.prepare_output(options, [options.file])
    with showing_progress() as progress:
        pool = dna.encode(
            options.file,
            options.output,
            breaks=options.breaks,
            loss=options.loss,
            rate=options.rate,
            channel=options.channel,
            oligo_length=options.oligo_length,
            read_length=options.read_length,
            prefix=options.prefix,
            suffix=options.suffix,
            force=options.force,
            progress=progress,
        )
    spare = pool.blocks - pool.blocks_needed
    notes = [
        f"Wrote {output_label(pool.output)}: {counted(pool.oligos, 'oligo')} of {pool.oligo_length:,} bases, "
        f"at {math.floor(pool.rate * 1e4) / 1e4:.4f} bits a base.",
        f"The order comes to {pool.bases:,} bases.",
        f"Any {pool.blocks_needed:,} of its {counted(pool.blocks, 'block')} of {pool.block_length} bases are enough: "
        f"{spare / pool.blocks:.1%} may be lost.",
    ]
    result = None if options.output == "-" else pool.code
    finish(options, {**asdict(pool), "bases": pool.bases}, result, notes, _as_sentences(pool.warnings))


def decode(options: Namespace) -> None:
    from potsherd import dna

    shared.prepare_output(options, options.reads)
    with showing_progress() as progress:
        found = dna.decode(options.reads, options.output, code=options.code, force=options.force, progress=progress)
    false = f" {counted(found.false_blocks, 'false block')} set aside." if found.false_blocks else ""
    notes = [
        *([f"The reads name the pool {found.code}."] if options.code is None else []),
        f"Found {found.blocks_found:,} of {counted(found.blocks, 'block')} in {counted(found.reads, 'read')}; "
        f"{found.blocks_needed:,} are needed.{false}",
        f"SHA-256 verified. Wrote {output_label(found.output)} ({in_bytes(found.size)}).",
    ]
    finish(options, asdict(found), notes=notes, warnings=_as_sentences(found.warnings))


def _as_sentences(warnings: Sequence[str]) -> list[str]:
    return [f"Warning: {warning}." for warning in warnings]
