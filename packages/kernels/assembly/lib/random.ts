/** Goes on from the state that a `SeededRandom` of @tsad/core has saved, and draws what that would. */
@unmanaged
export class Random {
  a: u32;
  b: u32;
  c: u32;
  d: u32;
}

function uint32(random: Random): u32 {
  const result = rotl<u32>(random.b * 5, 7) * 9;
  const shifted = random.b << 9;
  random.c ^= random.a;
  random.d ^= random.b;
  random.b ^= random.c;
  random.a ^= random.d;
  random.c ^= shifted;
  random.d = rotl<u32>(random.d, 11);
  return result;
}

export function uniform(random: Random): f64 {
  const high = <f64>(uint32(random) >> 5);
  return (high * 67108864 + <f64>(uint32(random) >> 6)) / 9007199254740992;
}
