import { POLICY } from '../../../protocol/closeCodes'
import { type Failure, OUTCOME_UNKNOWN } from '../../../protocol/failure'
import type { Close, Packet } from '../../../transports/types'
import { after, type Timer } from '../timer'

export interface Admission {
  /** A link is being opened. */
  begin: () => void
  wrote: (packet: Packet) => void
  /** The server has shown that it let the client in, or there is no more to learn. */
  confirm: () => void
  /** Reports what was written, if this close may be the server's answer to the opening. */
  closed: (close: Close) => void
}

/** A server that has said nothing for this long after the first message, in ms, is only quiet. */
const DECIDED_WITHIN = 15_000

/**
 * A plain WebSocket is open before its server has decided whether to let the client in. What is
 * written meanwhile is probably lost if the server then hangs up, but the client cannot know that.
 */
export function createAdmission(fail: (packet: Packet, failure: Failure) => void): Admission {
  let written: Packet[] | undefined
  let timer: Timer

  function confirm(): void {
    if (written) clearTimeout(timer)
    written = undefined
  }

  return {
    begin: () => (written = []),
    wrote(packet) {
      // A request is settled when its link ends.
      if (!packet.requestId && written?.push(packet) === 1) timer = after(DECIDED_WITHIN, confirm)
    },
    confirm,
    closed({ code, message }) {
      // A refusal gives its reason, and the transport's own text ends in the code. The codes below
      // are an ordinary end or a cut line.
      const isRefusal = (code as number) >= POLICY && !message.endsWith(`(${code})`)
      const doubtful = isRefusal ? written : undefined
      confirm()
      doubtful?.forEach((packet) => fail(packet, OUTCOME_UNKNOWN))
    },
  }
}
