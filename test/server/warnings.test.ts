import { expect, onTestFinished, test, vi } from 'vitest'
import { plainClient, serve } from './setup'

test.each([
  ['broadcast', (api, payload) => void api.broadcast({ type: 'broadcast', payload })],
  ['message', (api, payload) => void api.reply({ type: 'message', payload })],
  ['reply', (_, payload) => payload],
])('in development, a field of a %s that JSON does not keep is named once', async (type, tell) => {
  const warned = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warned.mockRestore())
  const { server, url } = await serve()
  const values = [new Map(), new Map(), new Set(), new Date(), Buffer.from('x')]
  server.startListening({ type, effect: ({ payload }, api) => tell(api, { at: values[payload] }) })
  const client = await plainClient(url)
  for (const payload of values.keys()) await client.request({ type, payload })
  expect(warned.mock.calls).toEqual(
    ['Map', 'Set', 'Uint8Array'].map((kind) => [
      expect.stringMatching(`payload.at of .* is of type ${kind}`),
    ]),
  )
})
