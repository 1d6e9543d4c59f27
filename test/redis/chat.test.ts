import { expect, onTestFinished, test } from 'vitest'
import { startApp } from '../example/app'
import { connect } from '../example/client'
import { startRedis } from '../support/redisServer'

/** Two processes of the example that share a Redis and a data folder. */
async function startTwo() {
  const redis = await startRedis()
  onTestFinished(() => redis.close())
  const one = await startApp({ REDIS_URL: redis.url })
  const other = await startApp({ REDIS_URL: redis.url, CHAT_DATA: one.folder })
  return { redis, one, other }
}

async function enter(url, name, options = {}) {
  const client = await connect(url, options)
  await client.signUp(name)
  client.join('general')
  await expect.poll(() => client.connection().rooms).toEqual(['general'])
  return client
}

test('with REDIS_URL, people on two servers are in one chat', async () => {
  const { redis, one, other } = await startTwo()
  const [ada, bob] = [await enter(one.url, 'ada'), await enter(other.url, 'bob')]
  expect([ada, bob].map((each) => each.authState().user.role)).toEqual(['admin', 'member'])
  ada.post('From one')
  await expect.poll(bob.heard).toEqual(['From one'])
  bob.post('From the other')
  await expect.poll(ada.heard).toEqual(['From one', 'From the other'])
  expect(await ada.history()).toEqual(await bob.history())

  for (const app of [one, other]) {
    expect(await app.stop()).toBe(0)
    expect(app.output.stderr).toBe('')
    expect(app.output.stdout).not.toContain(redis.password)
  }
})

test('a client whose server dies moves to the other, and is replayed what it missed', async () => {
  const { one, other } = await startTwo()
  let target = one
  const prepare = () => {
    if (!target) throw new Error('No server')
    return { url: `${target.url}/socket` }
  }
  const [ada, bob] = [await enter(one.url, 'ada', { prepare }), await enter(other.url, 'bob')]

  target = undefined
  await one.stop('SIGKILL')
  await ada.until('reconnecting')
  ada.post('Queued')
  bob.post('Missed')
  await expect.poll(bob.heard).toEqual(['Missed'])
  target = other

  for (const client of [ada, bob]) {
    await expect.poll(client.heard, { timeout: 60_000 }).toEqual(['Missed', 'Queued'])
  }
  expect(ada.payloads(ada.socket.actions.reset)).toEqual([])
  expect(ada.authState().user.name).toBe('ada')
})

test('Ctrl-C ends the server while Redis is down', async () => {
  const redis = await startRedis()
  onTestFinished(() => redis.close())
  const app = await startApp({ REDIS_URL: redis.url })
  await enter(app.url, 'ada', { reconnect: false })
  await redis.crash()
  await expect.poll(() => app.output.stderr).toContain('backplane')
  expect(await app.stop()).toBe(0)
  expect(app.output.stderr).not.toContain(redis.password)
})
