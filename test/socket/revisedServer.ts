import { reliable } from 'rtk-reflex'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'
import { LIMITS } from '../transports/scripted'

/** A server that does the opening of reflex.v1, refuses the room `shut`, and records the rest. */
export async function startRevisedServer({
  revision = 2,
  limits = {},
  acks = false,
  resumes = true,
} = {}) {
  const frames = []
  const server = await startWsServer({
    onMessage(message, reply) {
      const joined = (stream) => ['joined', stream, 'e', 0]
      frames.push(...message)
      for (const [kind, first] of message) {
        if (kind === 'hello') {
          const welcome = { clientId: 'c', token: 't', resumed: resumes && !!first.token }
          const revised = revision > 1 && { revision }
          reply([['welcome', { ...welcome, ...revised, limits: { ...LIMITS, ...limits } }]])
        }
        if (kind === 'join' && first === 'shut')
          reply([['left', '#shut', { code: 'forbidden', message: 'No' }]])
        else if (kind === 'join') reply([joined(`#${first}`)])
        if (kind === 'send' && acks) reply([['ack', first]])
        if (kind === 'start') reply([joined('@'), joined('*'), ['ready', 0]])
      }
    },
  })
  return {
    ...server,
    frames,
    say: (...message) => server.send(message),
    of: (...kinds) => frames.filter(([kind]) => kinds.includes(kind)),
    app: (options = {}, more = undefined) =>
      createSocketStore({ url: server.url, transport: reliable(), send: 'out', ...options }, more),
  }
}
