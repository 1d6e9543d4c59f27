import { once } from 'node:events'
import { createServer } from 'node:http'
import { webSocket } from 'rtk-reflex'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createClient, useMock } from './setup'

let reached = 0
const real = createServer((_, response) => response.end(String(++reached)))
real.on('upgrade', (_, socket) => socket.end(String(++reached)))
beforeAll(() => once(real.listen(0, '127.0.0.1'), 'listening'))
afterAll(() => void real.close())
const address = () => `127.0.0.1:${real.address().port}/unmocked`

async function connect() {
  const { store, socket } = createClient(webSocket, { url: `ws://${address()}`, reconnect: false })
  store.dispatch(socket.connect())
  await expect.poll(() => socket.selectors.selectStatus(store.getState())).toBe('failed')
}

async function request() {
  const response = await fetch(`http://${address()}`).catch(() => undefined)
  expect(response?.ok).toBeFalsy()
}

describe.each([
  ['a socket', connect],
  ['a socket beside a mock of another URL', () => (useMock(), connect())],
  ['a fetch', request],
])('with the documented set-up, %s that has no mock', (_, use) => {
  let errors

  test.fails('fails its test', async () => {
    onTestFinished(({ task }) => void (errors = task.result.errors.map(({ message }) => message)))
    await use()
  })

  test('is named in the only failure, and did not reach the real server', () => {
    expect(errors).toEqual([expect.stringMatching(/^Not mocked: .*\/unmocked/s)])
    expect(reached).toBe(0)
  })
})
