# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_packet_error_counter
label: OTFS Packet Error Counter
category: '[OTFS Fading]/Measurement'
flags: [python]

inputs:
-   domain: message
    id: pdus

outputs:
-   domain: message
    id: counts
    optional: true

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.packet_error_counter()

documentation: |
    The receiver's PDUs in; counts out, for an OTFS Error Rate Sink.

    It counts the gaps in the sequence numbers from the first packet that it hears, so a loss shows when the next packet arrives. A number that goes back is taken for a transmitter that has started again.

file_format: 1
