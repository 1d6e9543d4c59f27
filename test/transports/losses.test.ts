import { describe, expect, test } from 'vitest'
import { msg, revised } from './scripted'

const sent = (app) =>
  app.script.frames
    .filter(([kind]) => kind === 'send' || kind === 'request')
    .map(([, seq, { payload }]) => `${seq}:${payload}`)

/** Closes the link as a server does for a restart, and waits for the next. */
async function restart(app, { unrun = undefined, resumes = false }) {
  const count = app.events('opened').length
  app.script.frames.length = 0
  app.script.resumes = resumes
  if (unrun !== undefined) app.say(['unrun', unrun])
  app.server.wss.clients.forEach((client) => client.close(1012))
  await app.reopened(count)
}

describe('actions that a closing server did not run', () => {
  test('go to the next server in order, requests too, and only the others fail', async () => {
    const app = await revised()
    app.out('started')
    app.out('a')
    const request = app.dispatch(app.socket.request({ type: 'ask', payload: 'b' }))
    await expect.poll(() => sent(app)).toHaveLength(3)
    app.say(['unrun', 1])
    await app.caughtUp()
    app.out('c')
    await expect.poll(() => sent(app)).toHaveLength(4)
    await restart(app, {})
    await expect.poll(() => sent(app)).toEqual(['1:a', '2:b', '3:c'])
    app.say(['reply', 2, { type: 'ask_RESPONSE', payload: 7 }])
    expect((await request.unwrap()).payload).toBe(7)
    expect(app.events('sendFailed')).toMatchObject([
      { code: 'outcome-unknown', action: { payload: 'started' } },
    ])
  })

  test('keep their numbers if the session goes on, and are in doubt from then on', async () => {
    const app = await revised()
    app.out('a')
    await expect.poll(() => sent(app)).toEqual(['1:a'])
    await restart(app, { unrun: 0, resumes: true })
    await expect.poll(() => sent(app)).toEqual(['1:a'])
    await restart(app, {})
    expect(app.events('sendFailed')).toMatchObject([{ code: 'outcome-unknown' }])
  })

  test('survive two such closes in a row', async () => {
    const app = await revised()
    app.out('a')
    for (const resumes of [true, false]) {
      await expect.poll(() => sent(app)).toEqual(['1:a'])
      await restart(app, { unrun: 0, resumes })
    }
    await expect.poll(() => sent(app)).toEqual(['1:a'])
    expect(app.events('sendFailed')).toEqual([])
  })

  test('do not include one that an earlier link may have run', async () => {
    const app = await revised()
    app.out('earlier')
    await expect.poll(() => sent(app)).toHaveLength(1)
    await restart(app, { resumes: true })
    app.out('later')
    await expect.poll(() => sent(app)).toHaveLength(2)
    await restart(app, { unrun: 0 })
    await expect.poll(() => sent(app)).toEqual(['1:later'])
    expect(app.events('sendFailed')).toMatchObject([{ action: { payload: 'earlier' } }])
  })

  test('are reported as not sent if the app disconnects', async () => {
    const app = await revised()
    app.out('a')
    app.say(['unrun', 0])
    await app.caughtUp()
    app.dispatch(app.socket.disconnect())
    await expect.poll(() => app.events('sendFailed')).toMatchObject([{ code: 'not-connected' }])
  })
})

test('a reply that the server forgot is outcome-unknown, and a refusal has its reply', async () => {
  const app = await revised()
  const request = app.dispatch(app.socket.request({ type: 'ask' }))
  for (const n of [2, 3]) app.out(n)
  await expect.poll(() => sent(app)).toHaveLength(3)
  const failure = (code) => ({ type: 'x_RESPONSE', error: true, payload: { code, message: 'No' } })
  app.say(...[1, 2].map((seq) => ['reply', seq, failure('outcome-unknown')]))
  app.say(['reply', 3, failure('full')])
  expect((await request).error.code).toBe('outcome-unknown')
  await expect
    .poll(() => app.events('sendFailed'))
    .toMatchObject([{ code: 'outcome-unknown' }, { code: 'rejected', reply: failure('full') }])
})

describe('rooms', () => {
  const unavailable = { code: 'unavailable', message: 'Later' }

  /** A client that has message 1 of room a, and was then refused the room on its return. */
  async function refused({ resumes = true } = {}) {
    const app = await revised()
    app.dispatch(app.socket.join('a'))
    await expect.poll(() => app.connection().rooms).toEqual(['a'])
    app.say(msg(1, '#a'))
    app.script.refusals.set('a', unavailable)
    await restart(app, { resumes })
    await expect.poll(() => app.events('joinRefused')).toHaveLength(1)
    return app
  }

  test('a join that the server retries from the cursor loses nothing', async () => {
    const app = await refused()
    app.say(['joined', '#a', 'e', 1], msg(2, '#a'))
    await expect.poll(() => app.payloads('in')).toEqual([1, 2])
    expect(app.events('reset')).toEqual([])
    expect(app.connection().rooms).toEqual(['a'])
  })

  test('getting in at another place is a reset, also after further reconnects', async () => {
    const app = await refused()
    await restart(app, { resumes: true })
    app.say(['joined', '#a', 'e', 3])
    await expect.poll(() => app.events('reset')).toMatchObject([{ rooms: ['a'], direct: false }])
    expect(app.events('reset')[0]).not.toHaveProperty('left')
  })

  test('a room that a new session gets into late has a reset for that gap too', async () => {
    const app = await refused({ resumes: false })
    await expect.poll(() => app.events('reset')).toMatchObject([{ rooms: ['a'], left: ['a'] }])
    app.say(['joined', '#a', 'e', 3])
    await expect.poll(() => app.events('reset')).toHaveLength(2)
  })

  test('a refused room that the app gives up is forgotten', async () => {
    const app = await refused()
    app.dispatch(app.socket.leave('a'))
    app.script.refusals.clear()
    await restart(app, { resumes: true })
    expect(app.got('cursor')).toEqual(['@', '*'])
  })

  test('leaving and joining again at once is no loss', async () => {
    const app = await revised()
    app.dispatch(app.socket.join('a'))
    await expect.poll(() => app.connection().rooms).toEqual(['a'])
    app.say(msg(1, '#a'))
    app.dispatch(app.socket.leave('a'))
    app.dispatch(app.socket.join('a'))
    await expect.poll(() => app.got('join')).toHaveLength(2)
    await app.caughtUp()
    expect(app.payloads('in')).toEqual([1])
    expect(app.events('reset')).toEqual([])
  })

  test('the state shows that the client was out, even if one message lets it in again', async () => {
    const app = await revised({}, { rooms: () => ['a'] })
    await expect.poll(() => app.connection().rooms).toEqual(['a'])
    app.say(['left', '#a'], ['joined', '#a', 'e', 0])
    await app.caughtUp()
    const shown = app
      .payloads('socket/updated')
      .flatMap(({ changes }) => changes.rooms?.length ?? [])
    expect(shown.slice(-2)).toEqual([0, 1])
  })

  test("reset names a handler's room that the new session is not in, and only once", async () => {
    const app = await revised({}, { rooms: () => ['own'] })
    app.say(['joined', '#chosen', 'e', 5])
    await expect.poll(() => app.connection().rooms).toHaveLength(2)
    await restart(app, {})
    await expect
      .poll(() => app.events('reset'))
      .toMatchObject([{ rooms: expect.arrayContaining(['own', 'chosen']), left: ['chosen'] }])
    app.say(['joined', '#chosen', 'f', 0])
    await app.caughtUp()
    expect(app.events('reset')).toHaveLength(1)
  })
})
