/** A cluster divides its keys and channels among this many slots. */
export const SLOTS = 16384

/** CRC-16/XMODEM of a key's hash tag, or of all of a key that has none. */
export function slotOf(key: string): number {
  const tag = /^[^{]*\{([^}]+)\}/.exec(key)?.[1] ?? key
  let crc = 0
  for (const byte of Buffer.from(tag)) {
    crc ^= byte << 8
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff
  }
  return crc % SLOTS
}

type Member = [host: string | null, port: number]

/** An item of the answer to `CLUSTER SLOTS`. A member without a host is on the one that answered. */
export type SlotRange = [first: number, last: number, primary: Member, ...replicas: Member[]]

/** Reads `MOVED <slot> <host>:<port>`, or the same with `ASK`. */
export function readRedirect(error: Error): { kind: string; slot: number; to: Member } | undefined {
  const [, kind, slot, host, port] = /^(MOVED|ASK) (\d+) (.*):(\d+)$/.exec(error.message) ?? []
  return kind ? { kind, slot: Number(slot), to: [host!, Number(port)] } : undefined
}
