import { authHandlers, ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { plainClient, serve } from '../server/setup'

test('LOGIN, SIGN_UP and RESUME_SESSION get their _RESPONSE, and LOGOUT ends the login', async () => {
  const { server, url } = await serve()
  const account = { jwtToken: 'jwt', user: { id: 'ann' } }
  server.startListening(
    authHandlers({
      signUp: () => account,
      login: () => Promise.reject(new ClientError('Wrong password')),
      resume: () => ({ ...account, jwtToken: 'renewed' }),
    }),
  )
  server.startListening({ type: 'whoami', effect: (_action, { client }) => client.user?.id })
  const client = await plainClient(url)
  const whoami = async () => (await client.request({ type: 'whoami' })).payload

  expect(await client.request({ type: 'SIGN_UP' })).toMatchObject({
    type: 'SIGN_UP_RESPONSE',
    payload: account,
  })
  client.send({ type: 'LOGOUT' })
  expect(await client.request({ type: 'LOGIN' })).toMatchObject({
    type: 'LOGIN_RESPONSE',
    error: true,
  })
  expect(await whoami()).toBeUndefined()
  expect(
    await client.request({ type: 'RESUME_SESSION', payload: { jwtToken: 'jwt' } }),
  ).toMatchObject({
    type: 'RESUME_SESSION_RESPONSE',
    payload: { jwtToken: 'renewed' },
  })
  expect(await whoami()).toBe('ann')
})
