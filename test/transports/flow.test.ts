import { reliable } from 'rtk-reflex'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { toExtensionLink } from '../../src/transports/reliable/extensionLink'
import { msg, revised, scripted, scriptedServer } from './scripted'

const lengths = (app) => app.server.received.map((message) => JSON.stringify(message).length)
const partsOf = (text, size) =>
  Array.from({ length: Math.ceil(text.length / size) }, (_, n) => [
    'part',
    text.slice(n * size, (n + 1) * size),
    (n + 1) * size >= text.length,
  ])

/** The transport alone, as the socket listener holds it. */
async function bareLink(limits?, { revision = 2, patience = undefined } = {}) {
  const remote = await scriptedServer(limits, { revision })
  const names = ['message', 'failed', 'returned', 'identified', 'backlog', 'extension']
  const heard = Object.fromEntries(names.map((name) => [name, vi.fn()]))
  const channel = reliable().channel(heard)
  let link
  await new Promise((ready) => {
    const events = { opened: () => link.session.start([], ready), heard() {}, closed() {} }
    link = channel.open({ url: remote.server.url, patience }, events)
  })
  onTestFinished(() => link.close(true))
  const send = (payload, more?) =>
    link.send({ data: JSON.stringify({ type: 'out', payload }), ...more })
  return { ...remote, heard, link, send }
}

describe('long messages', () => {
  test.each([
    [undefined, 8192],
    [1500.25, 3000],
    [5, 1024],
  ])('with a patience of %s ms, parts have %i code units', async (patience, partSize) => {
    const { got } = await bareLink({}, { patience })
    expect(got('hello')).toEqual([{ revision: 2, partSize }])
  })

  test('a tick is cut into short messages, also for a server of the first revision', async () => {
    const app = await scripted()
    for (let n = 0; n < 100; n++) app.out('x'.repeat(1000))
    app.out('x'.repeat(20_000))
    await expect.poll(() => app.got('send')).toHaveLength(101)
    expect(lengths(app).filter((length) => length > 8192)).toHaveLength(1)
    expect(app.got('part')).toEqual([])
  })

  test('one long action goes in parts, and arrives whole and in its turn', async () => {
    const app = await revised()
    const payloads = ['before', '😀"\\é'.repeat(10_000), 'after']
    for (const payload of payloads) app.out(payload)
    await expect.poll(() => app.got('send')).toEqual([1, 2, 3])
    const sends = app.script.frames.filter(([kind]) => kind === 'send')
    expect(sends.map((frame) => frame[2].payload)).toEqual(payloads)
    expect(Math.max(...app.got('part').map(({ length }) => length))).toBe(
      app.got('hello')[0].partSize,
    )
  })

  test('it stays whole where an escaped part could pass maxPayload', async () => {
    const app = await revised({ maxPayload: 12_000 })
    app.out('"'.repeat(5000))
    await expect.poll(() => app.got('send')).toEqual([1])
    expect(app.got('part')).toEqual([])
  })

  test("the server's parts are joined, and those of a link that was cut are dropped", async () => {
    const app = await revised()
    const text = JSON.stringify([['msg', '*', 1, { type: 'in', payload: '😀'.repeat(99) }], msg(2)])
    app.say(partsOf(text, 7)[0])
    await app.caughtUp()
    app.server.drop()
    await app.reopened()
    for (const part of partsOf(text, 7)) app.say(part)
    await expect.poll(() => app.payloads('in')).toEqual(['😀'.repeat(99), 2])
  })

  test('parts without end close the link as a bad frame', async () => {
    const app = await revised()
    for (let n = 0; n < 34; n++) app.say(['part', 'x'.repeat(2 ** 20), false])
    await expect.poll(() => app.events('closed')).toMatchObject([{ code: 4400 }])
  })
})

describe('a server that is behind', () => {
  test('the backlog is known at once, and ends with the link', async () => {
    const { send, say, link, heard } = await bareLink({ maxBuffered: 1000 })
    for (let n = 0; n < 6; n++) send('x'.repeat(200))
    expect(heard.backlog).toHaveBeenLastCalledWith(4)
    say(['ack', 1])
    await expect.poll(() => heard.backlog.mock.lastCall).toEqual([3])
    link.close(false)
    expect(heard.backlog).toHaveBeenLastCalledWith(0)
    expect(heard.returned.mock.lastCall[0]).toHaveLength(3)
  })

  test('cancel, settled and ping pass the actions that are held back', async () => {
    const heartbeat = { interval: 20, timeout: 60_000 }
    const app = await revised({ maxBuffered: 1000 }, { heartbeat })
    const [large, slow] = [1, 2].map(() => app.dispatch(app.socket.request({ type: 'ask' })))
    for (let n = 0; n < 4; n++) app.out('x'.repeat(300))
    await expect.poll(() => app.got('send')).toEqual([3])
    await expect.poll(() => app.got('ping')).not.toEqual([])
    slow.abort()
    await expect.poll(() => app.got('cancel')).toEqual([2])
    app.say(['reply', 1, { type: 'ask_RESPONSE', payload: 'x'.repeat(70_000) }])
    await large
    await expect.poll(() => app.got('settled')).toContain(1)
    expect(app.got('send')).toEqual([3])
  })

  test('the cancel of a request that is held back keeps its place in the sequence', async () => {
    const app = await revised({ burst: 2 })
    app.out(1)
    app.out(2)
    const request = app.dispatch(app.socket.request({ type: 'ask' }))
    await expect.poll(() => app.got('send')).toEqual([1])
    request.abort()
    await request
    app.say(['ack', 1])
    await expect.poll(() => app.got('send')).toEqual([1, 2])
    expect(app.got('cancel')).toEqual([])
    app.say(['ack', 2])
    await expect.poll(() => app.got('cancel')).toEqual([3])
  })

  test('a large reply is settled as soon as the requests before it are', async () => {
    const app = await revised()
    for (let n = 0; n < 2; n++) void app.dispatch(app.socket.request({ type: 'ask' }))
    await expect.poll(() => app.got('request')).toEqual([1, 2])
    app.say(['reply', 2, { type: 'ask_RESPONSE', payload: 'x'.repeat(70_000) }])
    app.say(['reply', 1, { type: 'ask_RESPONSE' }])
    await expect.poll(() => app.got('settled')).toEqual([2])
  })

  test('while requests follow their replies, `settled` takes no message of its own', async () => {
    const app = await revised()
    for (let seq = 1; seq <= 20; seq++) {
      const request = app.dispatch(app.socket.request({ type: 'ask' }))
      await expect.poll(() => app.got('request'), { interval: 1 }).toContain(seq)
      app.say(['reply', seq, { type: 'ask_RESPONSE' }])
      await request
    }
    const kinds = app.server.received.map((frames) => frames.map(([kind]) => kind).join())
    expect(kinds.filter((each) => each.includes('settled'))).toEqual([
      'request,settled',
      'request,settled',
    ])
  })
})

describe('volatile packets', () => {
  const volatile = { volatile: true, transient: true }

  test('they are dropped while 8 kB are under way, and flow again after `got`', async () => {
    const { send, say, got, link } = await bareLink()
    for (let n = 0; n < 100; n++) send('x'.repeat(1000), volatile)
    send('reliable')
    await expect.poll(() => got('send')).toEqual([1])
    expect(got('tell')).toHaveLength(8)
    say(['got', 8000])
    await expect.poll(link.session.extensions.isBackedUp).toBe(false)
    send('later', volatile)
    await expect.poll(() => got('tell').at(-1).payload).toBe('later')
  })

  test.each([1, 2])('they leave half the tokens to others (revision %i)', async (revision) => {
    const { send, got, heard } = await bareLink({ rate: 0.01, burst: 40 }, { revision })
    for (let n = 0; n < 100; n++) send(n, volatile)
    for (let n = 0; n < 8; n++) send(n)
    await expect.poll(() => got('send')).toHaveLength(8)
    expect(got('tell').length).toBeGreaterThan(0)
    expect(heard.backlog).not.toHaveBeenCalled()
  })

  test('they are neither held back nor returned', async () => {
    const { send, link, heard } = await bareLink({ maxBuffered: 100 })
    send('unwritten', volatile)
    for (const n of [1, 2]) send('x'.repeat(100 + n))
    send('behind', volatile)
    link.close(true)
    expect(heard.returned.mock.lastCall[0].map((packet) => !!packet.volatile)).toEqual([
      false,
      false,
    ])
    expect(heard.failed).not.toHaveBeenCalled()
  })

  test("the server's are dispatched, and move no cursor", async () => {
    const app = await revised()
    app.say(['volatile', { type: 'in', payload: 'passing' }], msg(1))
    await expect.poll(() => app.payloads('in')).toEqual(['passing', 1])
  })
})

test("an extension's messages go both ways, in order with actions", async () => {
  const { send, say, script, link, heard } = await bareLink({ maxPayload: 200 })
  send(1)
  const extensions = toExtensionLink(link.session.extensions)
  expect(extensions.send('a"b', '{"n":1}')).toBe(true)
  expect(extensions.send('big', `"${'x'.repeat(200)}"`)).toBe(false)
  await expect
    .poll(() => script.frames.slice(-2))
    .toEqual([expect.arrayContaining(['send', 1]), ['ext', 'a"b', { n: 1 }]])
  say(['ext', 'a', null], ['ext', 'b'])
  await expect
    .poll(() => heard.extension.mock.calls)
    .toEqual([
      ['a', null],
      ['b', undefined],
    ])
  expect((await bareLink({}, { revision: 1 })).link.session.extensions).toBeUndefined()
})
