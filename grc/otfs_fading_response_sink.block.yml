# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_response_sink
label: OTFS Response Sink
category: '[OTFS Fading]/Measurement'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: '"Delay-Doppler response"'
-   id: timing
    label: Frame or Link Profile
    dtype: raw
    default: frame
    hide: part
-   id: scale
    label: Scale
    dtype: string
    default: '"linear"'
    options: ['"linear"', '"db"']
    option_labels: [Linear, dB]
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: response

asserts:
- '${ isinstance(timing, (otfs_fading.Frame, otfs_fading.Profile))  # give the ID of an OTFS Frame or OTFS Link Profile }'
- ${ scale.lower() in ('linear', 'db') }

templates:
    imports: from gnuradio import otfs_fading
    make: |-
        otfs_fading.response_sink(${timing}, ${title}, ${scale})
        self._${id}_win = self.${id}.widget()
        ${gui_hint() % f'self._{id}_win'}

documentation: |
    Draws the delay-Doppler response from an OTFS Response Probe or an OTFS Receiver, in µs and kHz, relative to its strongest bin. The frame or link profile gives those units.

    For the receiver it also shows the packet's SNR, carrier offset and Doppler spread.

file_format: 1
