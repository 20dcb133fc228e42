# SPDX-License-Identifier: GPL-3.0-or-later
id: otfs_fading_transmitter
label: OTFS Transmitter
category: '[OTFS Fading]/Packet Link'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: raw
    default: profile
    hide: part
-   id: amplitude
    label: Amplitude (rms)
    dtype: real
    default: '0.2'
-   id: gap
    label: Gap (samples)
    dtype: int
    default: '0'

inputs:
-   domain: message
    id: pdus

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- '${ otfs_fading.link_profile(profile)  # give the ID of an OTFS Link Profile, or a name in quotes }'
- ${ 0 < amplitude <= 0.5 }
- ${ gap >= 0 }

templates:
    imports: from gnuradio import otfs_fading
    make: otfs_fading.transmitter(${profile}, ${amplitude}, ${gap})

documentation: |
    PDUs of 1 to 4096 bytes in; one burst of samples out for each, at profile.sample_rate. A PDU's metadata may set "sequence" and "last".

    Bursts are tagged tx_sob, packet_len and tx_eob, as a USRP Sink expects. The gap is the zeros that end each burst. Nothing comes out between bursts.

file_format: 1
