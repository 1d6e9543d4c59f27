// Runs the tests on newer Nodes, and on the oldest versions that the peer ranges allow.
import { execFileSync } from 'node:child_process'
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'

const root = path.resolve(import.meta.dirname, '..')
const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'))
const run = (cwd, command, args, env) =>
  execFileSync(command, args, { cwd, stdio: 'inherit', env: { ...process.env, ...env } })
const install = (cwd, ...args) => run(cwd, 'npm', ['install', '--no-audit', '--no-fund', ...args])

function onNode(major, folder) {
  writeFileSync(path.join(folder, 'package.json'), '{}')
  // The package of the binary itself, which needs no install script.
  const binary = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-' : ''}${process.platform}-${process.arch}`
  install(folder, '--ignore-scripts', `${binary}@${major}`)
  const bin = path.join(folder, 'node_modules', binary, 'bin')
  const node = path.join(bin, 'node')
  run(root, node, ['--version'])
  run(root, node, ['node_modules/vitest/vitest.mjs', 'run', '--project', 'unit'], {
    PATH: bin + path.delimiter + process.env.PATH,
  })
}

function onOldestPeers(folder) {
  const files = execFileSync('git', ['ls-files', '-z', '-co', '--exclude-standard'], { cwd: root })
  for (const file of files.toString().split('\0')) {
    if (!file || !existsSync(path.join(root, file))) continue
    mkdirSync(path.dirname(path.join(folder, file)), { recursive: true })
    cpSync(path.join(root, file), path.join(folder, file))
  }
  const oldest = Object.fromEntries(
    Object.entries(manifest.peerDependencies).map(([name, range]) => [
      name,
      /[\d.]+/.exec(range)[0],
    ]),
  )
  const devDependencies = { ...manifest.devDependencies, ...oldest, 'react-dom': oldest.react }
  writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ ...manifest, devDependencies }))
  console.log(oldest)
  install(folder, '--include=dev', '--ignore-scripts', '--force', '--loglevel=error')
  run(folder, 'npm', ['test'])
}

const jobs = {
  22: (folder) => onNode(22, folder),
  24: (folder) => onNode(24, folder),
  oldest: onOldestPeers,
}
const named = process.argv.slice(2)
for (const name of named.length ? named : Object.keys(jobs)) {
  if (!Object.hasOwn(jobs, name)) throw new Error(`The jobs are ${Object.keys(jobs).join(', ')}`)
  const folder = mkdtempSync(path.join(tmpdir(), 'rtk-reflex-'))
  try {
    jobs[name](folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
