import { ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { ioClient, serveIo } from '../server/ioSetup'

test("credentials in the handshake give a user, or a middleware error with the server's reason", async () => {
  const { server, ioUrl } = await serveIo({
    authenticate({ auth }) {
      if ((auth as { token: string }).token !== 'good') throw new ClientError('Unknown token')
      return { id: 'ann' }
    },
  })
  server.startListening({ type: 'whoami', effect: (_action, { client }) => client.user })
  await expect(ioClient(ioUrl, { auth: { token: 'bad' } })).rejects.toThrow('Unknown token')
  const { socket } = await ioClient(ioUrl, { auth: { token: 'good' } })
  expect((await socket.emitWithAck('action', { type: 'whoami' })).payload).toEqual({ id: 'ann' })
  expect(server.stats().clients).toBe(1)
})
