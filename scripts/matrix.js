// Runs the tests on newer Nodes, and at both ends of the peer ranges, each in a copy of the checkout.
import { execFileSync } from 'node:child_process'
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'

const root = path.resolve(import.meta.dirname, '..')
const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'))
const oldest = Object.fromEntries(
  Object.entries(manifest.peerDependencies).map(([name, range]) => [name, /[\d.]+/.exec(range)[0]]),
)

// The package that holds Node's binary, which needs no install script.
const platform = `${process.platform}-${process.arch}`
const node = platform === 'darwin-arm64' ? `node-bin-${platform}` : `node-${platform}`

const jobs = {
  22: { [node]: '22' },
  // msw 3 does not run on Node 20.
  24: { [node]: '24', msw: '3' },
  oldest: { ...oldest, 'react-dom': oldest.react },
}

function test(packages, folder) {
  const files = execFileSync('git', ['ls-files', '-z', '-co', '--exclude-standard'], { cwd: root })
  for (const file of files.toString().split('\0')) {
    const source = path.join(root, file)
    if (file && existsSync(source)) cpSync(source, path.join(folder, file))
  }
  const devDependencies = { ...manifest.devDependencies, ...packages }
  writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ ...manifest, devDependencies }))

  const PATH = path.join(folder, 'node_modules', node, 'bin') + path.delimiter + process.env.PATH
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd: folder, stdio: 'inherit', env: { ...process.env, PATH } })
  run(
    'npm',
    'install',
    '--include=dev',
    '--ignore-scripts',
    '--force',
    '--no-audit',
    '--loglevel=error',
  )
  const check = `if (!process.version.startsWith('v${packages[node] ?? ''}')) process.exit(1)`
  run('node', '-e', `console.log(process.version); ${check}`)
  run('npm', 'test')
  if (packages.redis) run('npx', 'vitest', 'run', '--project', 'redis', 'test/redis/backplane')
}

const named = process.argv.slice(2)
for (const name of named.length ? named : Object.keys(jobs)) {
  if (!Object.hasOwn(jobs, name)) throw new Error(`The jobs are ${Object.keys(jobs).join(', ')}`)
  console.log(`\n-- ${name}`, jobs[name])
  const folder = mkdtempSync(path.join(tmpdir(), 'rtk-reflex-'))
  try {
    test(jobs[name], folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
