import { once } from 'node:events'
import { createServer } from 'node:http'
import { socketIo } from 'rtk-reflex/socket.io'
import { Server } from 'socket.io'
import { io } from 'socket.io-client'
import { expect, onTestFinished, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'

/** A stock Socket.IO server whose middleware checks the handshake, and an app that offers a password. */
async function setup(password) {
  const http = createServer()
  const server = new Server(http)
  const offered = []
  server.use(({ handshake: { auth, query } }, next) => {
    offered.push(auth.password ?? query.password)
    next(offered.at(-1) === 'secret-right' ? undefined : new Error('Wrong password'))
  })
  await once(http.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  const url = `http://127.0.0.1:${http.address().port}`
  const form = { password }
  const connect = (prepare = () => ({ auth: { ...form } })) => {
    const app = createSocketStore({ url, transport: socketIo(io), prepare })
    app.dispatch(app.socket.connect())
    return app
  }
  return { server, offered, form, connect }
}

test('good credentials in the handshake lead from pending to connected', async () => {
  const app = (await setup('secret-right')).connect()
  expect(app.connection().status).toBe('connecting')
  await app.until('open')
  expect(JSON.stringify([app.actions, app.store.getState()])).not.toContain('secret')
})

test('credentials may travel in the query, for a server that reads them there', async () => {
  const { connect, offered } = await setup()
  const app = connect((_, { url }) => ({ url: `${url}?password=secret-right` }))
  await app.until('open')
  expect(offered).toEqual(['secret-right'])
  expect(JSON.stringify([app.actions, app.store.getState()])).not.toContain('secret')
})

test("a rejection fails with the server's reason, and the next connect offers new credentials", async () => {
  const { connect, form, offered } = await setup('secret-wrong')
  const app = connect()
  await app.until('failed')
  expect(app.connection().error).toEqual({ code: 'refused', message: 'Wrong password' })
  form.password = 'secret-right'
  await app.open()
  expect(offered).toEqual(['secret-wrong', 'secret-right'])
})

test('being disconnected is told apart from a rejection, and from a lost link', async () => {
  const { connect, server } = await setup('secret-right')
  const app = connect()
  await app.until('open')
  for (const socket of server.of('/').sockets.values()) socket.conn.close()
  await expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)
  server.disconnectSockets()
  await app.until('failed')
  expect(app.payloads(app.socket.actions.closed)).toMatchObject([
    { code: 'lost', status: 'reconnecting' },
    { code: 'disconnected', status: 'failed' },
  ])
})
