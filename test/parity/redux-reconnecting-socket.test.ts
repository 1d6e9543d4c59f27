import { socket } from 'sample:migrating/reconnecting'
import { expect, test } from 'vitest'
import { storeWith } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

test('sendToServer, the connected flag, promises and cancellation keep their wire', async () => {
  const server = await startWsServer({
    onMessage({ type, requestId }, reply) {
      if (type === 'GOOD') reply({ type: 'DONE', requestId, result: 1 })
      if (type === 'BAD') reply({ type: 'FAILED', requestId, error: true, message: 'No' })
    },
  })
  const app = storeWith(socket)
  expect(socket.selectors.selectIsOpen(app.store.getState())).toBe(false)
  await app.open({ url: server.url })
  expect(socket.selectors.selectIsOpen(app.store.getState())).toBe(true)

  app.dispatch({ type: 'LOCAL' })
  app.dispatch({ type: 'SAY', text: 'hi', sendToServer: true })
  const [slow, good, bad] = ['SLOW', 'GOOD', 'BAD'].map((type) =>
    app.dispatch(socket.request({ type })),
  )
  slow.abort()
  expect(await good.unwrap()).toMatchObject({ type: 'DONE', result: 1 })
  await expect(bad.unwrap()).rejects.toMatchObject({ code: 'rejected', message: 'No' })
  await expect
    .poll(() => server.received)
    .toEqual([
      { type: 'SAY', text: 'hi' },
      { type: 'SLOW', requestId: 1 },
      { type: 'GOOD', requestId: 2 },
      { type: 'BAD', requestId: 3 },
      { type: 'CANCEL_REQUEST', requestId: 1 },
    ])
})
