//! What the operator's pages say.

texts! {
    TODAY: "Today", "Hoy";
    SEARCH: "Search", "Buscar";
    WALK_INS: "Walk-ins", "Sin cita";
    STATUS: "Box status", "Estado";
    SAVE: "Save", "Guardar";
    CANCEL: "Cancel", "Cancelar";
    REMOVE: "Remove", "Quitar";
    OLDER: "Older", "Más antiguos";
    YES: "Yes", "Sí";
    NO: "No", "No";
    DEMO: "Demonstration: the patients are made up.", "Demostración: los pacientes son ficticios.";
    NOT_CONNECTED:
        "No connection to the box. This page may be out of date.",
        "Sin conexión con el equipo. Esta página puede estar desactualizada.";
    NOT_FOUND: "There is no such page or record.", "No existe esa página o ese registro.";
    FAILED: "The box could not do that: {}", "El equipo no pudo hacerlo: {}";
    STALE_FORM:
        "Nothing was changed, because the form was out of date. Go back, reload it and try again. The browser must allow cookies.",
        "No se cambió nada porque el formulario había caducado. Vuelva atrás, recárguelo e inténtelo de nuevo. El navegador debe permitir cookies.";
    FORM_TOO_LARGE:
        "The form did not arrive whole, or is over 16 KiB.",
        "El formulario no llegó completo o supera los 16 KiB.";
}

// Lists of patients.
texts! {
    TODAYS_PATIENTS: "Today's patients", "Pacientes de hoy";
    NOBODY_TODAY:
        "Nobody yet. Patients appear here as soon as the camera sends a photograph.",
        "Aún no hay nadie. Los pacientes aparecen aquí en cuanto la cámara envía una foto.";
    EARLIER: "Earlier", "Anteriores";
    ALL_PATIENTS: "All patients", "Todos los pacientes";
    GRADING: "Grading: ask the patient to wait", "Analizando: pida al paciente que espere";
    GRADING_ANOTHER: "Another photograph is being graded", "Se está analizando otra foto";
    PROVISIONAL: "Provisional", "Provisional";
    PROVISIONAL_MEANING:
        "A provisional outcome can change if the camera sends another photograph.",
        "Un resultado provisional puede cambiar si la cámara envía otra foto.";
    BORN: "born {}", "nac. {}";
    PHOTOGRAPHED_ON: "photographed on {}, by the camera's clock", "fotos del {}, según el reloj de la cámara";
    SEARCH_WORDS: "Name or ID", "Nombre o ID";
    FROM: "From", "Desde";
    TO: "To", "Hasta";
    DATE_FORM: "YYYY-MM-DD", "AAAA-MM-DD";
    BAD_DATE:
        "Write a real date with the year first, such as 2027-03-25.",
        "Escriba una fecha válida con el año primero, por ejemplo 2027-03-25.";
    BACKWARD_PERIOD: "The period ends before it begins.", "El periodo termina antes de empezar.";
    NOTHING_FOUND: "No patient matches.", "Ningún paciente coincide.";
    DOWNLOAD_CSV: "Download as a spreadsheet (CSV)", "Descargar como hoja de cálculo (CSV)";
}

// One patient.
texts! {
    PRINT_REPORT: "Print the report (PDF)", "Imprimir el informe (PDF)";
    REPORT_NOT_READY:
        "The report is ready once the outcome is no longer provisional.",
        "El informe estará listo cuando el resultado deje de ser provisional.";
    NOTES: "Absent eye or contraindication", "Ojo ausente o contraindicación";
    NOTES_EFFECT:
        "Saving gives the outcome a new revision. The photographs never change.",
        "Al guardar se crea una nueva revisión del resultado. Las fotos nunca cambian.";
    ABSENT_EYES: "The patient does not have this eye", "Al paciente le falta este ojo";
    CONTRAINDICATIONS: "Contraindications", "Contraindicaciones";
    CONTRAINDICATIONS_EFFECT:
        "A patient with any of these gets no all-clear, and should see an eye specialist. A referral stands.",
        "Un paciente con cualquiera de ellas no se da por sano y debe acudir a un especialista en oftalmología. Una derivación se mantiene.";
    PHOTOGRAPH: "Fundus photograph", "Fotografía del fondo de ojo";
    RECEIVED: "received {}", "recibido {}";
    ARRIVED: "Received", "Recibida";
    PARTLY_GRADED: "Only partly graded", "Clasificada solo en parte";
    CANNOT_CLEAR: "This photograph cannot rule out disease", "Esta foto no permite descartar la enfermedad";
    REFERABLE: "Referable", "Derivable";
    VISION_THREATENING: "Threatens sight", "Amenaza la visión";
    ENLARGE: "Enlarge", "Ampliar";
    SHOW_MARKS: "Show the model's marks", "Ver las marcas del modelo";
    HIDE_MARKS: "Hide the marks", "Ocultar las marcas";
    MARKS_KEY:
        "Blue outlines: bleeding or microaneurysms. Green: hard exudates. Pink: cotton-wool spots. White: the optic disc, and (dashed) the area where exudates count as macular oedema. The marks are a guide: the model can miss a lesion or mark a false one.",
        "Contornos azules: hemorragias o microaneurismas. Verdes: exudados duros. Rosas: exudados algodonosos. Blancos: la papila y (discontinuo) la zona donde los exudados cuentan como edema macular. Las marcas son orientativas: el modelo puede omitir una lesión o marcar una falsa.";
    FIT: "Whole picture", "Imagen completa";
    BACK_TO_PATIENT: "Back to the patient", "Volver al paciente";
    MOVE_TO_LEFT: "Move to the left eye", "Pasar al ojo izquierdo";
    MOVE_TO_RIGHT: "Move to the right eye", "Pasar al ojo derecho";
    CONFIRM_EYE: "Confirm the eye", "Confirmar el ojo";
    PRUNED:
        "This picture was deleted from the box to make room. Its result is kept.",
        "Esta imagen se borró del equipo para liberar espacio. Su resultado se conserva.";
    NO_PICTURE: "No picture to show", "No hay imagen que mostrar";
    OTHER_OBJECTS: "Other files from the camera", "Otros archivos de la cámara";
    BEING_GRADED: "Being graded", "En análisis";
    OTHER_VISITS: "Other visits under this ID", "Otras visitas con este ID";
    DELIVERY: "Delivery", "Envío";
    PSEUDONYMS: "Known at {} as patient {}, study {}, image {}", "En {} figura como paciente {}, estudio {}, imagen {}";
    DELIVERED_OF: "{} of {} files delivered", "{} de {} archivos entregados";
    COUNT_WAITING: "{} waiting", "{} en espera";
    COUNT_PARKED: "{} refused and set aside", "{} rechazados y apartados";
    COUNT_SKIPPED: "{} not meant for it", "{} no le corresponden";
    NO_DESTINATION:
        "No archive is set up, so the images are only on this box.",
        "No hay ningún archivo central configurado: las imágenes solo están en este equipo.";
}

// Walk-ins.
texts! {
    WALK_IN_HEADING: "Add a walk-in to the camera's worklist", "Añadir un paciente sin cita a la lista de la cámara";
    FAMILY_NAME: "Family name", "Apellidos";
    GIVEN_NAME: "Given name", "Nombre de pila";
    NOT_STATED: "Not stated", "Sin indicar";
    FEMALE: "Female", "Mujer";
    MALE: "Male", "Hombre";
    OTHER_SEX: "Other", "Otro";
    ADD_WALK_IN: "Add to the worklist", "Añadir a la lista";
    ON_THE_WORKLIST: "On the worklist", "En la lista";
    BAD_PATIENT_ID:
        "The patient ID needs 1 to 64 characters, and no backslash.",
        "El ID del paciente debe tener de 1 a 64 caracteres, sin barra invertida.";
    BAD_PATIENT_NAME:
        "The name needs 1 to 64 characters, and no backslash.",
        "El nombre debe tener de 1 a 64 caracteres, sin barra invertida.";
    BAD_SEX: "Choose the sex from the list.", "Elija el sexo de la lista.";
    NO_CAMERA_LISTED:
        "No camera can read the worklist until an engineer adds it in Set-up.",
        "Ninguna cámara puede leer la lista hasta que un técnico la añada en Ajustes.";
}

// The box's status.
texts! {
    WORKING: "Working", "Funciona";
    NOT_TRIED: "Not used yet", "Aún sin usar";
    NEEDS_ATTENTION: "Needs attention", "Requiere atención";
    FOR_THE_ENGINEER: "For the engineer: {}", "Para el técnico (en inglés): {}";
    SEE_STATUS: "See the box's status", "Ver el estado del equipo";
    CANNOT_RECEIVE: "The box may be refusing photographs.", "Puede que el equipo esté rechazando fotos.";
    NO_CAMERA: "No camera", "Sin cámara";
    CAMERA_OFF:
        "The camera's computer is switched off, or its cable to the box is unplugged.",
        "El ordenador de la cámara está apagado, o su cable al equipo está desconectado.";
    CANNOT_GRADE:
        "Grading is not working. Photographs are still kept and sent on.",
        "El análisis no funciona. Las fotos se siguen guardando y enviando.";
    PART_GRADING: "Grading", "Análisis";
    PART_DISK: "Disk", "Disco";
    PART_CLOCK: "Clock", "Reloj";
    PART_ARCHIVE: "Link to {}", "Conexión con {}";
    PART_ARCHIVES: "Archive", "Archivo central";
    PART_BROKER: "Link to the central team", "Conexión con la sede central";
    PART_WORKLIST: "Appointments list", "Lista de citas";
    PART_RECEIVING: "Receiving from the camera", "Recepción desde la cámara";
    PART_SETTINGS: "Settings", "Ajustes";
    PART_OTHER: "Other ({})", "Otro ({})";
    MODEL_IN_USE: "Model {}, version {}.", "Modelo {}, versión {}.";
    MODEL_LOADING: "The model is not loaded.", "El modelo no está cargado.";
    AWAITING_GRADING: "Photographs waiting to be graded: {}.", "Fotos pendientes de análisis: {}.";
    DISK_FREE: "{} free of {}.", "{} libres de {}.";
    CLOCK_READS: "The box's clock reads {}.", "El reloj del equipo marca {}.";
    CLOCK_WRONG:
        "The box's clock is wrong. Nothing is lost, but the dates shown may be wrong.",
        "El reloj del equipo está mal. No se pierde nada, pero las fechas mostradas pueden ser erróneas.";
    NOTHING_WAITING: "Nothing is waiting to be sent.", "No hay nada pendiente de envío.";
    FILES_WAITING: "Files waiting to be sent: {}.", "Archivos pendientes de envío: {}.";
    MESSAGES_WAITING: "Results waiting to be sent: {}.", "Resultados pendientes de envío: {}.";
    OLDEST_WAITING: "The oldest has waited {}.", "El más antiguo lleva {} esperando.";
    DAYS: "{} days", "{} días";
    LINK_DOWN:
        "The link is down. Carry on screening: everything is kept, and goes when the link is back.",
        "No hay conexión. Siga con el cribado: todo se guarda y se enviará cuando vuelva.";
    WORKLIST_DOWN:
        "The camera gets the appointments that the box saved earlier. Add anyone who is missing under Walk-ins.",
        "La cámara recibe las citas que el equipo guardó antes. Añada a quien falte en Sin cita.";
    FILES_PARKED: "Files that it refused, now set aside: {}.", "Archivos rechazados y apartados: {}.";
    RETRY: "Send them again", "Enviarlos de nuevo";
    NO_LONGER_SET_UP:
        "It is no longer set up, but is still owed files.",
        "Ya no está configurado, pero aún tiene archivos pendientes.";
    SOFTWARE: "Box {}, software version {}.", "Equipo {}, versión del programa {}.";
}
