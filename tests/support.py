# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraph and program helpers that many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

ROOT = Path(__file__).resolve().parent.parent

_STREAMS = {
    np.dtype(np.uint8): (blocks.vector_source_b, blocks.vector_sink_b),
    np.dtype(np.float32): (blocks.vector_source_f, blocks.vector_sink_f),
    np.dtype(np.complex64): (blocks.vector_source_c, blocks.vector_sink_c),
}


def run_block(block, inputs, outputs=(np.complex64,), max_items=None):
    """Runs arrays through a block, or a list of blocks in a row, and returns each flat output."""
    chain = block if isinstance(block, list) else [block]
    top = gr.top_block()
    for port, values in enumerate(inputs):
        values = np.ravel(values)
        values = values.astype(np.complex64) if np.iscomplexobj(values) else values
        width = chain[0].input_signature().sizeof_stream_item(port) // values.itemsize
        top.connect(_STREAMS[values.dtype][0](values, False, width), (chain[0], port))
    if len(chain) > 1:
        top.connect(*chain)
    sinks = []
    for port, kind in enumerate(map(np.dtype, outputs)):
        width = chain[-1].output_signature().sizeof_stream_item(port) // kind.itemsize
        sinks.append(_STREAMS[kind][1](width))
        top.connect((chain[-1], port), sinks[-1])
    top.run(*([max_items] if max_items else []))
    return [np.array(sink.data(), kind) for sink, kind in zip(sinks, outputs, strict=True)]


def tag_offsets(block, count, offsets):
    """Where tags on these of `count` complex items are after a block."""
    tags = [gr.tag_utils.python_to_tag((q, pmt.intern("mark"), pmt.PMT_T)) for q in offsets]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([0] * count, tags=tags), block, sink)
    top.run()
    return [tag.offset for tag in sink.tags()]


def run_program(name, *arguments, **options):
    """Runs a program of apps/ and returns the finished process."""
    command = [sys.executable, str(ROOT / "apps" / name), *map(str, arguments)]
    options = {"capture_output": True, "text": True, "timeout": 240, **options}
    return subprocess.run(command, check=False, **options)


VECTORS = ("frame-cp-8x8", "frame-cp-16x8", "zero-pad-64x16")


def load_vectors(name):
    """Frames from an independent OTFS implementation."""
    if not os.environ.get("OTFS_VECTORS"):
        pytest.skip("OTFS_VECTORS does not name the folder of reference vectors")
    return dict(np.load(Path(os.environ["OTFS_VECTORS"]) / f"{name}.npz"))
