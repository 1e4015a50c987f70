#!/usr/bin/env bash
# Makes the files that ../formats.rs reads, with ffmpeg. They are committed, so the tests do not need it.
set -euo pipefail
cd "$(dirname "$0")"

# 70,000 frames of a rising tone on each channel, which is loud, then silent, then soft: `signal` in the tests.
level='if(lt(n,30000),0.25,if(lt(n,45000),0,0.03125))'
signal="$level*sin(0.02*n+n*n/1e6)|$level*sin(0.05*n+n*n/2e6)"

make() {
  local rate=$1 name=$2
  shift 2
  ffmpeg -v error -y -f lavfi -i "aevalsrc='$signal':s=$rate,atrim=end_sample=70000" \
    -fflags +bitexact -map_metadata -1 "$@" "$name"
}

make 44100 constant.mp3 -c:a libmp3lame -b:a 64k
make 44100 variable.mp3 -c:a libmp3lame -q:a 4
make 44100 variable-headless.mp3 -c:a libmp3lame -q:a 0 -write_xing 0
make 24000 low-rate.mp3 -c:a libmp3lame -q:a 4
make 44100 aac.m4a -c:a aac -b:a 128k -aac_pns 0 -aac_is 0
make 44100 bare.aac -c:a aac -b:a 128k -aac_pns 0 -aac_is 0
make 44100 noise-substituted.m4a -c:a aac -b:a 24k -aac_pns 1
make 44100 vorbis.ogg -c:a libvorbis -q:a 1 -page_duration 200000
make 44100 alac.m4a -c:a alac -sample_fmt s16p
make 48000 opus.opus -c:a libopus -b:a 64k
make 44100 vorbis.mka -c:a libvorbis -q:a 1
make 44100 fragments.m4a -c:a aac -b:a 128k -aac_pns 0 -aac_is 0 -movflags frag_keyframe+empty_moov+delay_moov -frag_duration 300000
make 44100 late.m4a -c:a aac -b:a 128k -aac_pns 0 -aac_is 0 -output_ts_offset 0.5

# Its first 3000 frames, in the formats and codings that take more room.
make_short() { make 44100 "$@" -af atrim=end_sample=3000; }
make_short wavpack.wv -sample_fmt s16p -frame_size 1000
make_short wavpack-float.wv -sample_fmt fltp
make_short wave.w64
make_short plain.caf -c:a pcm_s24be
make_short alac.caf -c:a alac -sample_fmt s16p
make_short a-law.wav -c:a pcm_alaw
make_short mu-law.aiff -c:a pcm_mulaw
make_short microsoft.wav -c:a adpcm_ms
make_short ima.wav -c:a adpcm_ima_wav

# Opposite channels near full scale, whose difference needs 33 bits. This needs flac 1.4 or later.
ffmpeg -v error -f lavfi -i "aevalsrc='0.9*sin(0.02*n)|-0.9*sin(0.02*n)',atrim=end_sample=3000" -f s32le - |
  flac -sf --force-raw-format --endian=little --sign=signed --channels=2 --bps=32 --sample-rate=44100 \
    --no-padding -b 1024 -o deep.flac -
