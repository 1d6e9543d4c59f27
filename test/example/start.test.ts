import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { startWsServer } from '../support/wsServer'
import { makeFolder, root, spawnApp, startApp } from './app'
import { connect } from './client'

vi.setConfig({ testTimeout: 120_000 })

test('one address serves the page and the socket, and Ctrl-C ends both cleanly', async () => {
  const app = await startApp()
  const page = await fetch(`${app.url}/rooms/general`, { headers: { accept: 'text/html' } })
  expect(await page.text()).toContain('<div id="root">')
  expect(await (await fetch(`${app.url}/main.tsx`)).text()).toContain('createRoot')
  const client = await connect(app.url, { reconnect: false })

  expect(await app.stop('SIGINT')).toBe(0)
  expect(app.output.stderr).toBe('')
  await expect.poll(() => client.connection().error?.code).toBe(1012)
})

test('the data folder is not served, even from inside the project', async () => {
  const app = await startApp({ CHAT_DATA: makeFolder(join(root, 'node_modules')) })
  for (const query of ['', '?raw', '?import&raw']) {
    const response = await fetch(`${app.url}/@fs${app.folder}/secret.jsonl${query}`)
    expect(response.status).toBe(403)
  }
})

test('a port that is taken is named', async () => {
  const { port } = await startWsServer()
  const app = spawnApp({ PORT: String(port), CHAT_DATA: makeFolder() })
  expect(await app.ended).toBe(1)
  expect(app.output.stderr).toMatch(new RegExp(`^Port ${port} is taken\\. .*\n$`))
})

test('a PORT that is no port is refused', async () => {
  const app = spawnApp({ PORT: 'http', CHAT_DATA: makeFolder() })
  expect(await app.ended).toBe(1)
  expect(app.output.stderr).toBe('PORT must be a number from 0 to 65535, not "http".\n')
})

test('a REDIS_URL that is no URL is refused', async () => {
  const app = spawnApp({ REDIS_URL: 'nonsense', CHAT_DATA: makeFolder() })
  expect(await app.ended).toBe(1)
  expect(app.output.stderr).toMatch(/^Cannot start: .*must look like redis:.*\n.*REDIS_URL\.\n$/)
})
