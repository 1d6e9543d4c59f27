import { decode, encode } from '@msgpack/msgpack'
import { reliable, webSocket } from 'rtk-reflex'
import { expect, onTestFinished, test, vi } from 'vitest'
import { added, connect, createClient, posted } from './setup'

test('text, bytes and JSON that is no action are recorded in order among the actions', async () => {
  const { mock, dispatch, socket, connection } = await connect(webSocket)
  const sent = [posted(1), 'plain text', { op: 'subscribe' }, Uint8Array.of(1, 2), [1], posted(2)]
  for (const data of sent) dispatch(socket.send(data))
  expect(await Promise.all(sent.map(() => mock.nextMessage()))).toEqual(sent)
  expect(connection().status).toBe('open')
})

test('send takes text, JSON and bytes, and keeps its place behind a handler', async () => {
  // Bytes in an action make Redux Toolkit's serializability check complain.
  const spy = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  const { mock, dispatch, incoming } = await connect(webSocket)
  mock.startListening({
    actionCreator: posted,
    effect(_action, api) {
      api.reply(added(1))
      mock.send('text')
      mock.send({ price: 3 })
      mock.send(Uint8Array.of(9, 1, 2).subarray(1))
    },
  })
  dispatch(posted())
  await expect.poll(() => incoming()).toHaveLength(4)
  const [first, text, json, bytes] = incoming().map(({ payload }) => payload.data ?? payload)
  expect([first, text, json]).toEqual([1, 'text', { price: 3 }])
  expect(bytes).toBeInstanceOf(ArrayBuffer)
  expect([...new Uint8Array(bytes)]).toEqual([1, 2])
})

test('a binary codec is tested with its own encode and decode', async () => {
  const { mock, dispatch, payloads } = await connect(webSocket, { codec: { encode, decode } })
  dispatch(posted('up'))
  expect(decode(await mock.nextMessage())).toEqual(posted('up'))
  mock.send(encode(added('down')))
  await expect.poll(() => payloads(added)).toEqual(['down'])
})

test('a reply of another shape is sent by hand, with the requestId', async () => {
  const { mock, dispatch, socket } = await connect(webSocket)
  const pending = dispatch(socket.request({ type: 'GET_USER' }))
  const { requestId } = await mock.nextMessage()
  mock.send({ type: 'USER_LOADED', requestId })
  expect(await pending.unwrap()).toMatchObject({ type: 'USER_LOADED' })
})

test('the default heartbeat is recorded and answered', async () => {
  const { mock, dispatch, socket, payloads } = await connect(webSocket)
  dispatch(socket.send('ping'))
  expect(await mock.nextMessage()).toBe('ping')
  await expect
    .poll(() => payloads(socket.actions.messageReceived))
    .toMatchObject([{ data: 'pong' }])
})

test('a drop loses the request in hand and what is sent meanwhile', async () => {
  const { mock, dispatch, socket, payloads, until } = await connect(webSocket)
  const pending = dispatch(socket.request({ type: 'user/get' }))
  await mock.nextMessage()
  await mock.drop({ stayDown: true })
  await expect(pending.unwrap()).rejects.toMatchObject({ code: 'outcome-unknown' })
  mock.send(added('lost'))
  mock.restore()
  await until('open')
  mock.send(added('heard'))
  await expect.poll(() => payloads(added)).toEqual(['heard'])
})

test('a message over maxPayload closes the connection', async () => {
  const { dispatch, socket, payloads } = await connect(webSocket, {}, { limits: { maxPayload: 9 } })
  dispatch(socket.send('0123456789'))
  await expect.poll(() => payloads(socket.actions.closed)).toMatchObject([{ code: 1009 }])
})

test('beside a reliable client, each gets an action once, and only the plain one gets text', async () => {
  const { mock, incoming } = await connect(webSocket)
  const other = createClient(reliable)
  await other.open()
  for (const message of [added(1), 'text', added(2)]) mock.send(message)
  await expect.poll(() => other.incoming()).toMatchObject([added(1), added(2)])
  expect(incoming()).toMatchObject([added(1), { payload: { data: 'text' } }, added(2)])
})
