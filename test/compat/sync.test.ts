import { expect, test } from 'vitest'
import { added, connect, join, proxyTo, serveList } from '../sync/setup'
import { startApp, startServer } from './setup'

test('a released server is named as the cause, and the document opens once it is upgraded', async () => {
  let node: { port: number } = await startServer('released')
  const proxy = await proxyTo(() => node.port)
  const app = connect(proxy)
  app.dispatch(app.synced.open('a'))
  expect(await app.edit(added('x'))).toMatchObject({ error: { code: 'not-served' } })
  expect(app.document()).toMatchObject({ status: 'failed', error: { code: 'not-served' } })
  expect((await app.dispatch(app.socket.request({ type: 'whoAmI' })).unwrap()).payload).toBe(
    'nobody',
  )

  node = await serveList()
  proxy.cut()
  await app.reaches('live')
  expect(await app.edit(added('y'))).toEqual({})
})

test('a released client hears nothing of the documents on its server', async () => {
  const node = await serveList()
  const [old, ann] = [await startApp('released', node.url, { rooms: [] }), await join(node)]
  await ann.edit(added('x'))
  node.server.broadcast({ type: 'note', payload: 'end' })
  await expect.poll(old.heard).toEqual(['end'])
  expect([old.incoming().length, old.alarms()]).toEqual([1, []])
})
