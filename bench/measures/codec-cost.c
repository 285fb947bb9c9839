// Codes FRAMES frames of 16 kHz speech from standard input at 23.85 kbit/s.
//   codec-cost FRAMES STEPS    STEPS is 0 to only read them, 1 to encode, 2 to encode and decode
#include <opencore-amrwb/dec_if.h>
#include <stdio.h>
#include <stdlib.h>
#include <vo-amrwbenc/enc_if.h>

enum { kFrameSamples = 320, kHighestMode = 8 };

int main(int count, char** arguments) {
  if (count != 3) return 2;
  const int steps = atoi(arguments[2]);
  void* encoder = E_IF_init();
  void* decoder = D_IF_init();
  short speech[kFrameSamples];
  unsigned char frame[64];
  for (int left = atoi(arguments[1]); left > 0; --left) {
    if (fread(speech, sizeof speech, 1, stdin) != 1) return 1;
    if (steps >= 1) E_IF_encode(encoder, kHighestMode, speech, frame, 0);
    if (steps >= 2) D_IF_decode(decoder, frame, speech, 0);
  }
  return 0;
}
