# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_error_rate_sink
label: OTFS Error Rate Sink
category: '[OTFS Fading]/Measurement'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: '"Bit error rate"'
-   id: window_s
    label: Window (s)
    dtype: real
    default: '2'
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: counts

asserts:
- ${ window_s > 0 }

templates:
    imports: from gnuradio import otfs_fading
    make: |-
        otfs_fading.error_rate_sink(${title}, ${window_s})
        self._${id}_win = self.${id}.widget()
        ${gui_hint() % f'self._{id}_win'}

documentation: |
    Draws the error rate from an OTFS Bit Error Counter or Packet Error Counter against time, on a logarithmic axis. Each point covers one window.

    Where a window has no error, a grey point marks the rate that one error would have given.

file_format: 1
