import { ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { plainClient, serve, until } from '../server/setup'

test('the server speaks requestId, error and CANCEL_REQUEST', async () => {
  const { server, url } = await serve()
  let signal
  server.startListening([
    { type: 'SLOW', effect: (_action, api) => new Promise(() => (signal = api.signal)) },
    { type: 'GOOD', effect: () => 'yes' },
    { type: 'BAD', effect: () => Promise.reject(new ClientError('no')) },
  ])
  const client = await plainClient(url)
  ;['GOOD', 'SLOW', 'BAD'].forEach((type, requestId) => client.send({ type, requestId }))
  await expect
    .poll(() => client.received)
    .toMatchObject([
      { requestId: 0, payload: 'yes' },
      { requestId: 2, error: true },
    ])
  client.send({ type: 'CANCEL_REQUEST', requestId: 1 })
  await until(() => signal.aborted)
})
