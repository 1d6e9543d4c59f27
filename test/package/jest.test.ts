import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { createConsumer, install, tarball } from './consumer'
import { root, run } from './run'
import { startServer } from './server'

let project
beforeAll(async () => {
  project = await createConsumer(tarball, 'jest@29', 'jest-environment-jsdom@29')
})

async function jest(...args) {
  const bin = 'node_modules/jest/bin/jest.js'
  const { stdout } = await run(project, process.execPath, bin, '--json', '--runInBand', ...args)
  return JSON.parse(stdout)
}

test.each(['node', 'jsdom'])(
  'stock Jest runs testReaction and a reliable() request in its %s environment',
  async (environment) => {
    const globals = JSON.stringify({ url: await startServer(), environment })
    expect(
      await jest(
        '--config={"testRegex":"stock.test.cjs"}',
        `--env=${environment}`,
        `--globals=${globals}`,
      ),
    ).toMatchObject({ success: true, numPassedTests: 3 })
  },
)

test('the documented Jest set-up runs a mock server', async () => {
  const page = readFileSync(path.join(root, 'docs/testing.md'), 'utf8').split('\n## Jest\n')[1]
  await install(project, .../^npm install (.*)$/m.exec(page)[1].split(' '))
  for (const [, code, name] of page.matchAll(/^```js\n(\/\/ (\S+)\n.*?)^```$/gms)) {
    writeFileSync(path.join(project, name), code)
  }
  expect(await jest('mock.test.js', '--testTimeout=60000')).toMatchObject({
    success: true,
    numPassedTests: 1,
  })
})
