/** What an adapter gives the core for each socket. */
export interface Link<Packet = unknown> {
  /**
   * Prepares messages for `write`. Links that have the same function here share its result, so it must
   * not depend on the link.
   */
  readonly encode: (messages: string[]) => Packet
  write(packet: Packet): void
  /** Bytes that are written and have not left yet. */
  readonly buffered: number
  /** Asks the peer for a sign of life. Without it, the transport looks after that itself. */
  ping?(): void
  /** Closes after what is written. The reason fits a WebSocket close frame. */
  close(code: number, reason: string): void
  /** Closes without waiting for the peer. */
  terminate(): void
}

/** What the core gives an adapter for each socket. */
export interface Peer {
  receive(text: string, isBinary?: boolean): void
  /** A sign of life that is no message. One that the server has to answer counts towards the rate. */
  heard(needsAnswer?: boolean): void
  /** The peer broke a rule that the adapter enforces. */
  violated(code: number, reason: string): void
  closed(): void
}

/** As much of a reason as a close frame holds: 123 bytes, cut between characters. */
export function fitReason(reason: string): string {
  const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(123))
  return reason.slice(0, read)
}
