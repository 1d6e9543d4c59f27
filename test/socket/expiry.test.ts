import { expect, test } from 'vitest'
import { fakeApp, pass } from './fakeNetwork'

const reconnect = { delay: (attempt) => 100 * attempt }

test('an expired login comes back at once through prepare, each time', async () => {
  let tokens = 0
  const prepare = (_, { url }) => ({ url: `${url}?${++tokens}` })
  const app = fakeApp({ prepare, reconnect: { ...reconnect, maxAttempts: 1 } })
  await app.open()
  for (let n = 2; n < 5; n++) {
    await pass(1000)
    expect(await app.drop(4412)).toBe(0)
    expect((await app.accept()).url).toMatch(new RegExp(`\\?${n}$`))
  }
})

test('a token that is turned away as soon as the line opens backs off', async () => {
  const app = fakeApp({ reconnect })
  await app.open()
  const delays = []
  for (let n = 0; n < 4; n++) {
    delays.push(await app.drop(4412))
    await pass(delays.at(-1))
    await app.accept()
  }
  expect(delays).toEqual([0, 200, 300, 400])
})

test('a token that is turned away before the connection is ready backs off from the start', async () => {
  const app = fakeApp({ reconnect, onOpen: () => new Promise(() => {}) })
  await app.open()
  await pass(2000)
  expect(await app.drop(4412)).toBe(100)
})

test.each([false, { shouldRetry: () => false }])(
  '`reconnect: %o` still decides',
  async (option) => {
    const app = fakeApp({ reconnect: option })
    await app.open()
    await app.drop(4412)
    expect(app.connection().status).toBe('failed')
  },
)
