# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_response_probe
label: OTFS Response Probe
category: '[OTFS Fading]/Measurement'
flags: [python]

parameters:
-   id: frame
    label: Frame
    dtype: raw
    default: frame
    hide: part
-   id: delays
    label: Tap Delays (samples)
    dtype: int_vector
    default: model.delays
    hide: part
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '0.2'
    hide: part

inputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ len(delays) }

outputs:
-   domain: message
    id: response

asserts:
- '${ isinstance(frame, otfs_fading.Frame)  # give the ID of an OTFS Frame }'
- ${ 0 <= min(delays) <= max(delays) <= frame.guard_length }
- ${ interval_s >= 0 }

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.response_probe(${frame}, ${delays}, ${interval_s})

documentation: |
    Taps in, as the detector takes them; the delay-Doppler response of one frame out, at most once in each interval, for an OTFS Response Sink.

    The response is the magnitude of each tap's spectrum over the N slots. Fading beyond ± half the subcarrier spacing folds back, as it does on the grid.

file_format: 1
