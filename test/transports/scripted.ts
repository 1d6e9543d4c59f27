import { reliable } from 'rtk-reflex'
import { expect } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

export const LIMITS = {
  maxPayload: 1e6,
  maxDepth: 64,
  rate: 1e6,
  burst: 1e6,
  maxBuffered: 1e7,
  maxRooms: 9,
}

/**
 * A server that does the opening of reflex.v1, and leaves the rest to the test. It is of the first
 * revision unless the `script` has another.
 */
export async function scriptedServer(limits?, settings?) {
  const script = {
    resumes: true,
    acknowledged: 0,
    frames: [],
    arrivals: [],
    /** The failure with which each of these rooms is refused. */
    refusals: new Map(),
    ...settings,
  }
  function onMessage(frames, reply, client) {
    client.cursors ??= {}
    const joined = (stream) => ['joined', stream, 'e', client.cursors[stream] ?? 0]
    for (const frame of frames) {
      const [kind, first, second, third] = frame
      script.frames.push(frame)
      if (kind === 'hello') {
        const { resumes, revision } = script
        const welcome = { clientId: 'c', token: 'secret', resumed: !!first.token && resumes }
        reply([['welcome', { ...welcome, limits: { ...LIMITS, ...limits }, revision }]])
      }
      if (kind === 'cursor') client.cursors[first] = third
      if (kind === 'join') {
        const refusal = script.refusals.get(first)
        reply([refusal ? ['left', `#${first}`, refusal] : joined(`#${first}`)])
      }
      if (kind === 'leave') reply([['left', `#${first}`]])
      if (kind === 'start') reply([joined('@'), joined('*'), ['ready', script.acknowledged]])
      if (kind === 'send') script.arrivals.push(Date.now())
      if (kind === 'part') {
        const text = (client.parts ?? '') + first
        client.parts = second ? '' : text
        if (second) onMessage(JSON.parse(text), reply, client)
      }
    }
  }
  const server = await startWsServer({ onMessage })
  return {
    server,
    script,
    say: (...frames) => server.send(frames),
    /** The first item of each frame of a kind. */
    got: (kind) => script.frames.filter((frame) => frame[0] === kind).map((frame) => frame[1]),
  }
}

/** Such a server, and a store that is connected to it. */
export async function scripted(limits?, options?, more?, settings?) {
  const remote = await scriptedServer(limits, settings)
  const app = createSocketStore(
    { url: remote.server.url, transport: reliable(), send: 'out', ...options },
    more,
  )
  const events = (name) => app.payloads(app.socket.actions[name])
  await app.open()
  return {
    ...app,
    ...remote,
    events,
    out: (payload, meta?) => app.dispatch({ type: 'out', payload, ...(meta && { meta }) }),
    reopened: (times = 1) => expect.poll(() => events('opened')).toHaveLength(times + 1),
    /** Resolves once the store has read all that the server has said. */
    async caughtUp() {
      const count = app.payloads('mark').length
      remote.say(['answer', 0, { type: 'mark' }])
      await expect.poll(() => app.payloads('mark')).toHaveLength(count + 1)
    },
  }
}

export const revised = (limits?, options?, more?) =>
  scripted(limits, options, more, { revision: 2 })

export const msg = (offset, stream = '*') => [
  'msg',
  stream,
  offset,
  { type: 'in', payload: offset },
]
