# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_otfs_fading_frame
label: OTFS Frame
category: '[OTFS Fading]/Settings'
flags: [python, show_id]

parameters:
-   id: delay_bins
    label: Delay Bins M
    dtype: int
    default: '16'
-   id: doppler_bins
    label: Doppler Bins N
    dtype: int
    default: '16'
-   id: guard
    label: Guard
    dtype: string
    default: '"frame-cp"'
    options: ['"frame-cp"', '"slot-cp"', '"zero-pad"']
    option_labels: [Frame prefix, Slot prefixes, Zero padding]
-   id: guard_length
    label: Guard Length (samples)
    dtype: int
    default: '15'
-   id: spacing_hz
    label: Subcarrier Spacing (Hz)
    dtype: real
    default: 15e3
-   id: waveform
    label: Waveform
    dtype: string
    default: '"otfs"'
    options: ['"otfs"', '"ofdm"']
    option_labels: [OTFS, OFDM]
    hide: ${ 'part' if waveform == 'otfs' else 'none' }

value: ${ otfs_fading.Frame(delay_bins, doppler_bins, guard, guard_length, spacing_hz, waveform) }

templates:
    imports: from gnuradio import otfs_fading
    var_make: self.${id} = ${id} = otfs_fading.Frame(${delay_bins}, ${doppler_bins}, ${guard}, ${guard_length}, ${spacing_hz}, ${waveform})

documentation: |
    The shape of a frame, for every block that needs it. Give it the ID "frame", which those blocks expect.

    A grid has N rows (Doppler) of M bins (delay), and travels row by row. The guard must be at least as long as the channel's longest delay. OFDM needs slot prefixes.

    Other parameters can use frame.size (M·N), frame.samples (with prefixes) and frame.sample_rate (M times the spacing).

file_format: 1
