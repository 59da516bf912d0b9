//! What the pages for signing in, accounts and the audit log say.

texts! {
    SIGN_IN: "Sign in", "Iniciar sesión";
    SIGN_OUT: "Sign out", "Salir";
    USER_NAME: "User name", "Usuario";
    PASSWORD: "Password", "Contraseña";
    NEW_PASSWORD: "New password (10 characters or more)", "Contraseña nueva (10 caracteres o más)";
    REPEAT_PASSWORD: "The same password again", "Repita la contraseña";
    CURRENT_PASSWORD: "Current password", "Contraseña actual";
    CHANGE_PASSWORD: "Change password", "Cambiar la contraseña";
    PASSWORD_SIGNS_OUT:
        "A new password signs the account out everywhere.",
        "Una contraseña nueva cierra todas las sesiones de la cuenta.";
    PASSWORD_CHANGED: "The password was changed.", "Se cambió la contraseña.";
    WRONG_PASSWORD: "The user name or password is wrong.", "El usuario o la contraseña no son correctos.";
    TOO_MANY_TRIES: "Too many wrong tries. Try again in {} s.", "Demasiados intentos fallidos. Reintente en {} s.";
    FORGOTTEN:
        "Forgotten your password? An engineer can set a new one.",
        "¿Olvidó su contraseña? Un técnico puede asignarle otra.";
    FIRST_ACCOUNT: "Make the first account", "Crear la primera cuenta";
    FIRST_ACCOUNT_HELP:
        "This box has no account yet. The one-time code is in its log, and this command prints it:",
        "Este equipo aún no tiene cuentas. El código de un solo uso está en su registro, y esta orden lo muestra:";
    CODE: "One-time code", "Código de un solo uso";
    WRONG_CODE: "That is not the code.", "Ese no es el código.";
    BAD_USER_NAME:
        "A user name has 1 to 40 letters, digits or . - _ @, and no space.",
        "El usuario tiene de 1 a 40 letras, cifras o . - _ @, sin espacios.";
    BAD_PASSWORD: "A password has 10 to 200 characters.", "La contraseña tiene de 10 a 200 caracteres.";
    PASSWORDS_DIFFER: "The two passwords differ.", "Las dos contraseñas no coinciden.";
    NAME_TAKEN: "An account already has that name.", "Ya existe una cuenta con ese nombre.";
    ENGINEERS_ONLY: "Only an engineer's account can do this.", "Solo puede hacerlo una cuenta de técnico.";
    DEMO_IS_LOCAL:
        "The demonstration opens only on its own computer, as localhost.",
        "La demostración solo se abre en su propio ordenador, como localhost.";
    ACCOUNTS: "Accounts", "Cuentas";
    ADD_ACCOUNT: "Add an account", "Añadir una cuenta";
    ROLE: "Role", "Función";
    OPERATOR: "Operator", "Operador";
    ENGINEER: "Engineer", "Técnico";
    ROLES_HELP:
        "An operator sees and corrects patients. An engineer can also change the set-up and accounts, and read the audit log.",
        "Un operador ve y corrige pacientes. Un técnico puede además cambiar la configuración y las cuentas, y leer el registro de auditoría.";
    NOT_YOURSELF: "You cannot remove your own account.", "No puede quitar su propia cuenta.";
}

// The audit log.
texts! {
    AUDIT_LOG: "Audit log", "Auditoría";
    WHEN: "When", "Cuándo";
    WHO: "Who", "Quién";
    WHAT: "What", "Qué";
    COMMAND_LINE: "command line", "línea de órdenes";
    SIGNED_IN: "Signed in", "Inició sesión";
    SIGN_IN_FAILED: "Gave a wrong password or code", "Dio una contraseña o un código erróneos";
    SIGNED_OUT: "Signed out", "Cerró sesión";
    SAW_TODAY: "Saw today's patients", "Vio los pacientes de hoy";
    SAW_WALK_INS: "Saw the walk-ins", "Vio los pacientes sin cita";
    SAW_STUDY: "Saw a patient", "Vio a un paciente";
    SAW_AUDIT_LOG: "Read the audit log", "Leyó la auditoría";
    SEARCHED: "Searched", "Buscó";
    PRINTED: "Opened a report", "Abrió un informe";
    EXPORTED: "Downloaded screenings", "Descargó cribados";
    FETCHED_RESULT: "Fetched a result with the token", "Obtuvo un resultado con el token";
    CORRECTED_EYE: "Corrected an eye", "Corrigió un ojo";
    CHANGED_NOTES: "Recorded absent eyes or contraindications", "Registró ojos ausentes o contraindicaciones";
    EXCLUDED: "Excluded a photograph", "Excluyó una foto";
    INCLUDED: "Counted a photograph again", "Volvió a incluir una foto";
    CLOSED_REFERRAL: "Closed a referral", "Cerró una derivación";
    ADDED_WALK_IN: "Added a walk-in", "Añadió un paciente sin cita";
    REMOVED_WALK_IN: "Removed a walk-in", "Quitó un paciente sin cita";
    RETRIED: "Sent refused files again", "Reenvió archivos rechazados";
    SAVED_SETTING: "Saved a setting", "Guardó un ajuste";
    REMOVED_SETTING: "Removed a setting", "Quitó un ajuste";
    TESTED_SETTING: "Tested a setting", "Probó un ajuste";
    UPLOADED_UPDATE: "Uploaded an update", "Subió una actualización";
    ROLLED_BACK_MODEL: "Asked for the earlier model", "Pidió el modelo anterior";
    RESTARTED: "Restarted the box", "Reinició el equipo";
    ADDED_ACCOUNT: "Added an account", "Añadió una cuenta";
    REMOVED_ACCOUNT: "Removed an account", "Quitó una cuenta";
    SET_PASSWORD: "Set a password", "Cambió una contraseña";
    DICOM_FIND: "Searched by DICOM (C-FIND)", "Buscó por DICOM (C-FIND)";
    DICOM_WORKLIST: "Read the worklist (C-FIND)", "Leyó la lista de trabajo (C-FIND)";
    DICOM_GET: "Retrieved images (C-GET)", "Recuperó imágenes (C-GET)";
    DICOM_MOVE: "Had images sent (C-MOVE)", "Pidió el envío de imágenes (C-MOVE)";
    DICOM_REFUSED: "Was refused a DICOM request", "Se le rechazó una petición DICOM";
}
