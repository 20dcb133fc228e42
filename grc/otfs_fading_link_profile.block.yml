# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_otfs_fading_link_profile
label: OTFS Link Profile
category: '[OTFS Fading]/Settings'
flags: [python, show_id]

parameters:
-   id: profile
    label: Profile
    dtype: string
    default: '"default"'
    options: ['"default"', '"wide"', '"rapid"', '"custom"']
    option_labels: [Default, Wide, Rapid, Custom]
-   id: symbol_rate
    label: Symbol Rate (Hz)
    dtype: real
    default: 1e6
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: delay_spread_s
    label: Delay Spread (s)
    dtype: real
    default: 2e-6
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: fading_bandwidth_hz
    label: Fading Bandwidth (Hz)
    dtype: real
    default: 2e3
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: delay_bins
    label: Slot Length (symbols)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Automatic]
    hide: ${ 'part' if profile == 'custom' else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [The profile's]
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: modulation
    label: Modulation
    dtype: string
    default: '"qpsk"'
    options: ['"bpsk"', '"qpsk"', '"16qam"', '"64qam"']
    option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
-   id: code_rate
    label: Code Rate
    dtype: string
    default: '"1/2"'
    options: ['"1/2"', '"3/4"', '"1"']
    option_labels: [1/2, 3/4, Uncoded]

value: ${ otfs_fading.link_profile(otfs_fading.Profile(symbol_rate, delay_spread_s, fading_bandwidth_hz, delay_bins=delay_bins) if profile == 'custom' else profile, sample_rate=sample_rate, modulation=modulation, code_rate=code_rate) }

templates:
    imports: from gnuradio import otfs_fading
    var_make: |
        self.${id} = ${id} = otfs_fading.link_profile(
        % if profile() == 'custom':
            otfs_fading.Profile(${symbol_rate}, ${delay_spread_s}, ${fading_bandwidth_hz}, ${modulation}, ${code_rate}, ${delay_bins}),
        % else:
            ${profile},
        % endif
            **{'sample_rate': ${sample_rate}, 'modulation': ${modulation}, 'code_rate': ${code_rate}})
        ## The keywords are quoted because GRC takes a bare one for the variable of that name.

documentation: |
    What both ends of a packet link agree on. Give it the ID "profile". profile.sample_rate is twice the symbol rate.

    Default (1.92 MHz) and Wide (7.68 MHz) are built for EVA at 500 km/h and 4 GHz. Rapid (1.92 MHz) is built for fading of ±10 kHz and delays up to 1 µs. At another sample rate those limits scale with it.

    Modulation and code rate travel in each header, so they bind the transmitter alone.

file_format: 1
