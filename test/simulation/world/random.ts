/** A seeded generator: a Weyl sequence, mixed by MurmurHash3's finalizer. */
export function createRandom(seed: number) {
  const mix = (bits: number) => {
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b)
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35)
    return (bits ^ (bits >>> 16)) >>> 0
  }
  let state = mix(seed)
  const next = () => mix((state = (state + 0x9e3779b9) | 0)) / 2 ** 32
  const between = (low: number, high: number) => low + Math.floor(next() * (high - low + 1))
  return {
    next,
    between,
    chance: (share: number) => next() < share,
    pick: <Item>(items: readonly Item[]): Item | undefined => items[between(0, items.length - 1)],
    /** One of the keys, as often as its weight says. */
    weighted(weights: Record<string, number>) {
      let left = next() * Object.values(weights).reduce((sum, weight) => sum + weight, 0)
      return Object.keys(weights).find((key) => (left -= weights[key]) < 0)
    },
  }
}

export type Random = ReturnType<typeof createRandom>
