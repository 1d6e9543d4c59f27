// Runs tests on newer Nodes, and at the ends of the peer ranges that the lock file does not hold.
// Arguments choose jobs and tests, as in `node scripts/matrix.js oldest test/query/`.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'

const root = path.resolve(import.meta.dirname, '..')
const readManifest = (...at) => JSON.parse(readFileSync(path.join(...at, 'package.json'), 'utf8'))
const manifest = readManifest(root)
const oldest = Object.fromEntries(
  Object.entries(manifest.peerDependencies).map(([name, range]) => [name, /[\d.]+/.exec(range)[0]]),
)

// The package that holds Node's binary, which needs no install script.
const platform = `${process.platform}-${process.arch}`
const node = platform === 'darwin-arm64' ? `node-bin-${platform}` : `node-${platform}`

/** What meets Node's own WebSocket, its HTTP server, or msw. */
const platformTests = [
  'socket/runtimes',
  'socket/transports',
  'transports/platforms',
  'server/hosts',
  'server/lifecycle',
  'testing/',
]

/** What meets a peer: RTK, React, socket.io-client, redis or msw. */
const peerTests = [
  ...['reactions/', 'socket/', 'transports/', 'auth/', 'react/', 'query/', 'sync/', 'presence/'],
  ...['testing/', 'types/', 'server/socketIo', 'redis/backplane', 'redis/options'],
]

/** The packages that each job swaps in, and the starts of the paths under test/ that it runs. */
const jobs = {
  22: { packages: { [node]: '22' }, tests: platformTests },
  // msw 3 does not run on Node 20.
  24: {
    packages: { [node]: '24', msw: '3' },
    tests: [...platformTests, 'socket/', 'transports/', 'server/', 'stores/', 'recipes/'],
  },
  oldest: { packages: { ...oldest, 'react-dom': oldest.react }, tests: peerTests },
}

function copyCheckout(folder) {
  const files = execFileSync('git', ['ls-files', '-z', '-co', '--exclude-standard'], { cwd: root })
  for (const file of files.toString().split('\0')) {
    const source = path.join(root, file)
    if (file && existsSync(source)) cpSync(source, path.join(folder, file))
  }
}

function runJob({ packages, tests }, folder) {
  const PATH = path.join(folder, 'node_modules', node, 'bin') + path.delimiter + process.env.PATH
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd: folder, stdio: 'inherit', env: { ...process.env, PATH } })

  // Starting from the lock file undoes the last job's swaps.
  cpSync(path.join(root, 'package-lock.json'), path.join(folder, 'package-lock.json'))
  const devDependencies = { ...manifest.devDependencies, ...packages }
  writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ ...manifest, devDependencies }))
  const flags =
    '--include=dev --ignore-scripts --force --prefer-offline --no-audit --loglevel=error'
  execFileSync('npm', ['install', ...flags.split(' ')], { cwd: folder, stdio: 'inherit' })

  for (const [name, wanted] of Object.entries(packages)) {
    const { version } = readManifest(folder, 'node_modules', name)
    if (!`${version}.`.startsWith(`${wanted}.`)) throw new Error(`Got ${name} ${version}`)
  }
  // Early releases of socket.io-client have types, but do not list them for `import`.
  const wrapper = path.join(folder, 'node_modules/socket.io-client/wrapper')
  if (existsSync(`${wrapper}.mjs`))
    writeFileSync(`${wrapper}.d.mts`, "export * from './build/index.js'")

  const check = `if (!process.version.startsWith('v${packages[node] ?? ''}')) process.exit(1)`
  run('node', '-e', `console.log(process.version); ${check}`)
  const projects = ['unit', 'types', 'redis'].map((name) => `--project=${name}`)
  const paths = chosenTests.length ? chosenTests : tests.map((start) => `test/${start}`)
  run('npx', 'vitest', 'run', ...projects, ...paths)
}

const args = process.argv.slice(2)
const named = args.filter((arg) => !arg.startsWith('test/'))
const chosenTests = args.filter((arg) => arg.startsWith('test/'))
if (named.some((name) => !Object.hasOwn(jobs, name))) {
  throw new Error(`The jobs are ${Object.keys(jobs).join(', ')}`)
}
const folder = mkdtempSync(path.join(tmpdir(), 'rtk-reflex-'))
try {
  copyCheckout(folder)
  for (const name of named.length ? named : Object.keys(jobs)) {
    console.log(`\n-- ${name}`, jobs[name].packages)
    try {
      runJob(jobs[name], folder)
    } catch (error) {
      console.error(`-- ${name} failed: ${error.message}`)
      process.exitCode = 1
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true })
}
