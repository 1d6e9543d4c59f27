/** What an adapter gives the core for each socket. */
export interface Link<Packet = unknown> {
  /**
   * Prepares messages for `write`. Links that have the same function here share its result, so it must
   * not depend on the link.
   */
  readonly encode: (messages: string[]) => Packet
  /** A link that can ping also does so now and then among what it writes, to hear a slow reader. */
  write(packet: Packet): void
  /** Bytes that are written and have not left yet. */
  readonly buffered: number
  /** Bytes that have arrived, those of an unfinished message included, if the link can tell. */
  readonly received?: number
  /**
   * Asks the peer for a sign of life, behind what is written. The answer repeats `position`. Without
   * it, the transport looks after that itself.
   */
  ping?(position?: number): void
  /** Closes after what is written. The reason fits a WebSocket close frame. */
  close(code: number, reason: string): void
  /** Closes without waiting for the peer. */
  terminate(): void
}

/** What the core gives an adapter for each socket. */
export interface Peer {
  receive(text: string, isBinary?: boolean): void
  /** The answer to a ping. */
  heard(position?: number): void
  /** The peer has sent a ping of its own. Since it was answered, it counts towards the rate. */
  pinged(): void
  /** The peer broke a rule that the adapter enforces. */
  violated(code: number, reason: string): void
  closed(code?: number): void
}

/** As much of a reason as a close frame holds: 123 bytes, cut between characters. */
export function fitReason(reason: string): string {
  let fitted = ''
  let bytes = 0
  for (const character of reason) {
    const point = character.codePointAt(0)!
    bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4
    if (bytes > 123) break
    fitted += character
  }
  return fitted
}
